package catchup

import (
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rangeset"
)

// fullPassInterval is how often a peer without range digests is paged from the
// start although the Merkle roots agree, since equal roots can hide missing votes.
const fullPassInterval = time.Hour

// plainSync is the progress with a peer that knows only the cursor of v0.
type plainSync struct {
	// stage and cursor are where an unfinished pass resumes.
	stage  int
	cursor rangeset.Key
	from   rangeset.Key // where each stage of the pass starts
	begun  time.Time    // zero between passes

	lastPass, lastFullPass time.Time
}

// stages splits the types into what proves an author, and the rest.
var stages = [...][]envelope.Type{message.Retained[:2], message.Retained[2:]}

func (r *round) syncPlainly() {
	p, now := &r.partner.plain, r.rig.Now()
	if p.begun.IsZero() {
		// Protocol changes are never archived, so the horizon is the start of time.
		p.from = rangeset.Key{}
		if r.ours == r.theirs && now.Sub(p.lastFullPass).Abs() < fullPassInterval {
			p.from.Timestamp = p.lastPass.Add(-2 * envelope.Tolerance).UnixMilli()
		}
		p.stage, p.cursor, p.begun = 0, p.from, now
	}
	if p.stage == len(stages) {
		if p.lastPass = p.begun; p.from.Timestamp == 0 {
			p.lastFullPass = p.begun
		}
		p.begun = time.Time{}
		r.finish()
		return
	}
	r.page(Request{Types: stages[p.stage]}, p.cursor, func(k rangeset.Key) { p.cursor = k }, func() {
		p.stage, p.cursor = p.stage+1, p.from
		r.syncPlainly()
	})
}
