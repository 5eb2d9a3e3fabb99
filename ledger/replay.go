package ledger

import (
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
)

const (
	// dailyBytes is what one sender's transactions of one date may come to, each
	// counted as leastBytes or more. It bounds how fast an agent can grow the state.
	dailyBytes = 8 << 20
	leastBytes = 2 << 10
)

// outcome is the record of a transaction that has had its turn.
type outcome struct {
	Day     int64       `json:"day"`
	From    identity.ID `json:"from"`
	Bytes   int         `json:"bytes"`
	Refused bool        `json:"refused,omitempty"`
}

// daybook holds the outcomes of the transactions of one date.
type daybook struct {
	refused map[envelope.ID]bool
	spent   map[identity.ID]int
}

func dayOf(t time.Time) int64 { return t.Unix() / int64(day/time.Second) }

func (t *Transaction) outcome(refused bool) outcome {
	return outcome{dayOf(t.envelope.Time()), t.From(), max(t.envelope.Size(), leastBytes), refused}
}

// admit says why a transaction gets no turn, whatever its step. If it has once
// passed, any later failure is for good.
func (s *State) admit(tx *Transaction) error {
	at, o := tx.envelope.Time(), tx.outcome(false)
	refused, seen := s.daybooks[o.Day].refused[tx.ID()]
	switch {
	case tx.network != s.network:
		return ErrNetwork
	case refused:
		return ErrRefused
	case seen:
		return ErrRepeated
	case at.Sub(s.head.Time).Abs() > TransactionLifetime:
		return faults.Wrap(ErrExpired, "dated %s, and the ledger is at %s", at.UTC().Format(time.RFC3339), s.head.Time.Format(time.RFC3339))
	case s.accounts[o.From] == nil:
		return faults.Wrap(ErrUnknown, "sender %v has no account", o.From)
	case s.daybooks[o.Day].spent[o.From]+o.Bytes > dailyBytes:
		return faults.Wrap(ErrLimit, "the sender has used its %d MiB for %s", dailyBytes>>20, at.UTC().Format(time.DateOnly))
	}
	return nil
}

func (s *State) remember(id envelope.ID, o outcome) {
	book, open := s.daybooks[o.Day]
	if !open {
		book = daybook{map[envelope.ID]bool{}, map[identity.ID]int{}}
		s.daybooks[o.Day] = book
	}
	book.refused[id] = o.Refused
	book.spent[o.From] += o.Bytes
}

// forgetExpired drops the ids that can no longer be replayed. The trie comes out
// the same in any order.
func (s *State) forgetExpired() {
	for date, book := range s.daybooks {
		if date < dayOf(s.head.Time.Add(-TransactionLifetime)) {
			for id := range book.refused {
				s.records.Set(outcomePrefix+id.String(), nil)
			}
			delete(s.daybooks, date)
		}
	}
}
