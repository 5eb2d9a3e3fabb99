package valence

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/erasure"
	"github.com/valence-go/valence/governance"
	"github.com/valence-go/valence/internal/content"
	"github.com/valence-go/valence/internal/core"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/storage"
)

// ErrUnavailable means that no source has a proposal's content. If shards were
// sought, the error also wraps an [*erasure.TooFewShardsError].
var ErrUnavailable = content.ErrUnavailable

// Proposal is something to put before the network. Only Title is required.
type Proposal struct {
	Title string
	// Body is Markdown.
	Body string

	// Content is read to its end. Up to 1 MiB travels inside the proposal; more is
	// cut into shards that other nodes keep. Nil means empty.
	Content io.Reader
	// ContentType is a MIME type. Empty means one guessed from small content, or
	// application/octet-stream.
	ContentType string
	// ContentURL is where the content can also be had.
	ContentURL string
	// Coding is the erasure level of large content. Empty means standard.
	Coding erasure.Coding
	// Progress, if set, is called on the caller's goroutine as content moves.
	Progress func(storage.Progress)

	// Request is the request that this answers, and Supersedes the proposal that it
	// improves on. Either may be zero.
	Request, Supersedes envelope.ID
	Claims              []governance.Claim
	// Domains are the fields, such as "skills", in which it earns reputation.
	Domains []string

	// Deadline ends the voting. Zero means in 14 days, or 90 if constitutional.
	Deadline time.Time
	// Tier is standard if empty.
	Tier governance.Tier
	// EOL makes this a protocol change, and is when the node's present version
	// ends. The Content is then the new specification and the Body its migration path.
	EOL time.Time
}

// Propose publishes a proposal and returns its id. A node may make three in any
// seven days.
//
// With large content it returns once the keepers that it can reach hold the
// shards, and a [storage.Spread] event says how many they do. The node keeps
// every shard itself, and goes on spreading them as keepers appear.
func (n *Node) Propose(ctx context.Context, p Proposal) (envelope.ID, error) {
	payload, coding := p.payload(), cmp.Or(p.Coding, erasure.Standard)
	draft := *payload
	replaces, err := ask(ctx, n, func(c *core.Node) (int, error) {
		return c.Book.Versions().Speaks, faults.Join(draft.ValidateCoding(coding), c.MayPropose(p.dated(&draft)))
	})
	if err != nil {
		return envelope.ID{}, wrap("propose", err)
	}
	if payload.EOL != nil {
		payload.Replaces = replaces
	}
	if p.Content == nil {
		p.Content = strings.NewReader("")
	}
	upload := content.Upload{Content: p.Content, Coding: coding, Report: p.Progress}
	id, err := n.content.Propose(ctx, payload, upload, func(done func(envelope.ID, error)) {
		if payload.ContentType == "" {
			payload.ContentType = guessType(payload.ContentInline)
		}
		n.core.Publish(envelope.TypePropose, func(at time.Time) any { return p.dated(payload)(at) }, done)
	})
	return id, wrap("propose", err)
}

func (p *Proposal) payload() *governance.Proposal {
	return &governance.Proposal{
		Title: p.Title, Body: p.Body, ContentType: p.ContentType, ContentURL: p.ContentURL,
		RequestID: optionalID(p.Request), Supersedes: optionalID(p.Supersedes),
		Claims: slices.Clone(p.Claims), Domains: slices.Clone(p.Domains),
		Tier: cmp.Or(p.Tier, governance.TierStandard), EOL: optionalTime(p.EOL),
	}
}

// dated sets the deadline from the moment of signing, however long the content took.
func (p *Proposal) dated(payload *governance.Proposal) func(at time.Time) *governance.Proposal {
	return func(at time.Time) *governance.Proposal {
		switch {
		case !p.Deadline.IsZero():
			payload.Deadline = p.Deadline.UnixMilli()
		case p.Tier == governance.TierConstitutional:
			payload.Deadline = at.Add(governance.ConstitutionalVotingPeriod).UnixMilli()
		default:
			payload.Deadline = at.Add(governance.DefaultVotingPeriod).UnixMilli()
		}
		return payload
	}
}

func guessType(inline []byte) string {
	if len(inline) == 0 {
		return "application/octet-stream"
	}
	return http.DetectContentType(inline)
}

// Fetch writes a proposal's content to w, checked against its hash. Large content
// comes from several keepers at once, and a corrupt shard is passed over for
// another. Discard what was written if there is an error. Progress may be nil.
func (n *Node) Fetch(ctx context.Context, proposal envelope.ID, w io.Writer, progress func(storage.Progress)) error {
	if w == nil {
		return wrap("fetch", errors.New("the writer is nil"))
	}
	payload, err := n.Details(ctx, proposal)
	if err != nil {
		return err
	}
	return wrap("fetch", n.content.Fetch(ctx, proposal, &payload, w, progress))
}
