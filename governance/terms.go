package governance

import (
	"fmt"
	"strings"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/plain"
)

const (
	// MaxInline is the most content that a proposal may carry in itself.
	MaxInline = 1 << 20
	// DefaultVotingPeriod is the usual time to a standard proposal's deadline.
	DefaultVotingPeriod = 14 * 24 * time.Hour
	// ConstitutionalVotingPeriod is the least time to a constitutional deadline.
	ConstitutionalVotingPeriod = 90 * 24 * time.Hour
)

// Spans are milliseconds, like the signed times they are added to. A peer's
// times can be too far apart for a time.Duration.
const (
	hour int64 = 60 * 60 * 1000
	day        = 24 * hour

	maxStandardVoting       = 90 * day
	minConstitutionalVoting = 90 * day
	maxConstitutionalVoting = 365 * day
	coolingPeriod           = 30 * day
	minorGrace              = 30 * day
	majorGrace              = 90 * day
)

const (
	maxVersion    = 1<<16 - 1
	maxDomains    = 8
	maxDomainName = 32
)

// Terms is the part of a proposal that the rules depend on. Its slices and
// manifest are shared, and must not be changed.
type Terms struct {
	// Title is cut to 200 bytes.
	Title       string
	Tier        Tier
	Deadline    time.Time
	EOL         time.Time // zero unless it replaces a protocol version
	Replaces    int
	Request     envelope.ID // zero if it answers none
	Supersedes  envelope.ID // zero if it replaces none
	ContentHash erasure.Hash
	ContentSize int64
	Shards      *erasure.Manifest // nil unless the content is sharded
	Domains     []string
}

// Governs reports whether the proposal changes the protocol rather than
// sharing content.
func (t Terms) Governs() bool {
	return t.Tier == TierConstitutional || !t.EOL.IsZero()
}

// Validate returns every way in which p, made at the given time, breaks the
// schema.
func (p *Proposal) Validate(at time.Time) error {
	return faults.Join(p.validateTerms(at), p.checkContent())
}

// validateTerms is Validate without the fields that depend on the content, for
// a proposer that has not read it yet.
func (p *Proposal) validateTerms(at time.Time) error {
	return faults.Join(checkTitle(p.Title), p.checkDeadline(at.UnixMilli()), p.checkChange(), p.checkDomains())
}

func (p *Proposal) checkDeadline(at int64) error {
	period := p.Deadline - at
	var needs string
	switch p.Tier {
	case TierStandard, "":
		if period > 0 && period <= maxStandardVoting {
			return nil
		}
		needs = "more than 0 and at most 90"
	case TierConstitutional:
		if period >= minConstitutionalVoting && period <= maxConstitutionalVoting {
			return nil
		}
		needs = "90 to 365"
	default:
		return &FieldError{"tier", fmt.Sprintf("is %.40q, needs standard or constitutional", p.Tier)}
	}
	if p.Deadline == 0 {
		return &FieldError{"voting_deadline", "is missing"}
	}
	return &FieldError{"voting_deadline", fmt.Sprintf("is %s away, needs %s days", days(period), needs)}
}

func (p *Proposal) checkChange() error {
	if p.EOL == nil {
		return nil
	}
	var errs []error
	least := minorGrace
	if p.Tier == TierConstitutional {
		least = majorGrace
	}
	if grace := *p.EOL - activation(p.Tier, p.Deadline); grace < least {
		errs = append(errs, &FieldError{"eol", fmt.Sprintf("is %s after the change takes effect, needs %s", days(grace), days(least))})
	}
	if strings.TrimSpace(p.Body) == "" {
		errs = append(errs, &FieldError{"body", "is empty, but a protocol change must give its migration path"})
	}
	if p.Replaces < 0 || p.Replaces >= maxVersion {
		errs = append(errs, &FieldError{"replaces_version", fmt.Sprintf("is %d, needs 0 to %d", p.Replaces, maxVersion-1)})
	}
	return faults.Join(errs...)
}

func (p *Proposal) checkDomains() error {
	if len(p.Domains) > maxDomains {
		return &FieldError{"domains", fmt.Sprintf("has %d names, at most %d are allowed", len(p.Domains), maxDomains)}
	}
	for _, name := range p.Domains {
		if name == "" || len(name) > maxDomainName {
			return &FieldError{"domains", fmt.Sprintf("has a name of %d bytes, needs 1 to %d", len(name), maxDomainName)}
		}
	}
	return nil
}

func (p *Proposal) checkContent() error {
	switch inline := p.ContentInline; {
	case p.ContentHash == erasure.Hash{}:
		return &FieldError{"content_hash", "is missing"}
	case p.ContentSize < 0:
		return &FieldError{"content_size", "is negative"}
	case p.ContentSize == 0 && p.EOL != nil:
		return &FieldError{"content_size", "is 0, but a protocol change must carry its specification"}
	case len(inline) > MaxInline:
		return &FieldError{"content_inline", fmt.Sprintf("has %d bytes, at most %d are allowed", len(inline), MaxInline)}
	case inline != nil && int64(len(inline)) != p.ContentSize:
		return &FieldError{"content_size", fmt.Sprintf("is %d, but the inline content has %d bytes", p.ContentSize, len(inline))}
	case (inline != nil || p.ContentSize == 0) && erasure.Sum(inline) != p.ContentHash:
		return &FieldError{"content_hash", "is not the hash of the inline content"}
	case p.ContentShards == nil:
		return nil
	}
	if err := p.ContentShards.Validate(p.ContentHash, p.ContentSize); err != nil {
		return &FieldError{"content_shards", err.Error()}
	}
	return p.ValidateCoding(p.ContentShards.Coding)
}

// ValidateCoding reports whether the content of p may be sharded at level.
func (p *Proposal) ValidateCoding(level erasure.Coding) error {
	switch level {
	case erasure.Standard, erasure.Resilient:
		return nil
	case erasure.Minimal:
		if p.Tier == TierConstitutional || p.EOL != nil {
			return &FieldError{"coding", "is minimal, but a protocol change needs standard or resilient"}
		}
		return nil
	default:
		return &FieldError{"coding", fmt.Sprintf("is %.40q, needs minimal, standard or resilient", level)}
	}
}

func (p *Proposal) terms() *Terms {
	t := &Terms{
		Title:       plain.Clip(p.Title, maxTitle),
		Tier:        TierStandard,
		Deadline:    fromMillis(p.Deadline),
		ContentHash: p.ContentHash,
		ContentSize: p.ContentSize,
		Shards:      p.ContentShards,
		Domains:     p.Domains,
	}
	if p.Tier == TierConstitutional {
		t.Tier = TierConstitutional
	}
	if p.EOL != nil {
		t.EOL, t.Replaces = fromMillis(*p.EOL), p.Replaces
	}
	if p.RequestID != nil {
		t.Request = *p.RequestID
	}
	if p.Supersedes != nil {
		t.Supersedes = *p.Supersedes
	}
	return t
}

// activation is when a ratified change takes effect. It counts from the
// deadline, the only moment of ratification that all nodes agree on.
func activation(tier Tier, deadline int64) int64 {
	if tier == TierConstitutional {
		return deadline + coolingPeriod
	}
	return deadline
}

func fromMillis(ms int64) time.Time { return time.UnixMilli(ms).UTC() }

// days prints a span in whole days, and any rest exactly, so that a figure just
// past a limit never reads as equal to it.
func days(span int64) string {
	text := fmt.Sprintf("%d days", span/day)
	if rest := span % day; rest != 0 {
		text += " " + (time.Duration(rest) * time.Millisecond).String()
	}
	return text
}
