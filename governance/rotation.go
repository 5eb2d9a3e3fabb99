package governance

import (
	"slices"
	"time"

	"github.com/valence-go/valence/identity"
)

// Merge makes one identity of two, for a node that learns of a key rotation
// after hearing from the new key. The result is what it would have been had the
// rotation come first.
func (b *Book) Merge(from, into identity.ID) {
	if b.policy.Self == from {
		b.policy.Self, b.contest.stale = into, true
	}
	for _, e := range b.requests {
		if e.author == from {
			e.author = into
		}
	}
	for _, e := range sorted(b.proposals) {
		b.edit(e, from, func(all *casts) {
			for _, one := range (*all)[from] {
				b.discard(all.add(into, one))
			}
			delete(*all, from)
		})
	}
	moved := b.byAuthor[from]
	delete(b.byAuthor, from)
	for _, e := range moved {
		e.author = into
	}
	b.enrol(into, moved...)
	b.resolve()
}

// Retire drops what key, of the identity who, signed after its grace hour ended.
func (b *Book) Retire(who, key identity.ID, graceEnd time.Time) {
	void := func(m *Message) bool { return m.from == key && m.at > graceEnd.UnixMilli() }
	for _, e := range sorted(b.requests) {
		if void(e.Message) {
			b.remove(e)
		}
	}
	for _, e := range sorted(b.proposals) {
		if void(e.Message) {
			b.displace(e)
			continue
		}
		if e.withdrawal != nil && void(e.withdrawal) {
			b.setWithdrawal(e, nil)
			b.judge(e)
		}
		b.edit(e, who, func(all *casts) {
			(*all)[who] = slices.DeleteFunc((*all)[who], func(one cast) bool {
				if void(one.Message) {
					b.retain(one.id, Discard)
				}
				return void(one.Message)
			})
			if len((*all)[who]) == 0 {
				delete(*all, who)
			}
		})
	}
	b.resolve()
}

// edit changes each set of casts on e in which who has any, and judges e again.
func (b *Book) edit(e *entry, who identity.ID, change func(*casts)) {
	changed := false
	for _, all := range [...]*casts{&e.polls[0].votes, &e.polls[1].votes, &e.adoptions} {
		if len((*all)[who]) > 0 {
			change(all)
			changed = true
		}
	}
	if changed {
		e.recount()
		b.judge(e)
	}
}
