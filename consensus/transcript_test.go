package consensus_test

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/consensus"
	wire "github.com/valence-go/valence/internal/bftwire"
)

var update = flag.Bool("update", false, "rewrite the transcripts in testdata")

// story is a cluster of arbiters A to D, on real signatures, that writes down what each says and sees.
type story struct {
	*cluster
	t     *testing.T
	lines []line
	// lost says which frames do not arrive.
	lost func(from, to *member, m wire.Message) bool
}

// line is one thing that some members said or saw at one moment.
type line struct {
	at        time.Duration
	who, what string
}

func newStory(t *testing.T, params consensus.Params) *story {
	s := &story{cluster: newCluster(4, params, 1), t: t}
	s.real, s.cache = true, new(consensus.SignatureCache)
	told := map[string]bool{}
	s.route = func(from, to *member, data []byte) time.Duration {
		m := must(s.domain.Decode(data))
		if text := speech(m); text != "" && m.Sender == from.seat && !told[string(data)] {
			told[string(data)] = true
			s.write(from, "> "+text)
		}
		if s.lost != nil && s.lost(from, to, m) {
			return -1
		}
		return 10 * time.Millisecond
	}
	s.observe = func(m *member, event consensus.Event) {
		m.events = append(m.events, event)
		if r, ok := event.(consensus.Reached); m.honest() && (!ok || r.Level != consensus.LevelSoft) {
			s.write(m, "  "+event.String())
		}
	}
	for _, m := range s.members {
		m.idle = true
	}
	return s
}

func speech(m wire.Message) string {
	switch body := m.Body.(type) {
	case *wire.Proposal:
		return fmt.Sprintf("PROPOSAL %s on round %d: %q", consensus.Ref{Round: m.Round, Root: body.Block.Ref().Root}, body.Parent.Round, body.Block.Payload)
	case *wire.Commit:
		return fmt.Sprintf("COMMIT round %d", m.Round)
	case *wire.Reveal:
		return fmt.Sprintf("REVEAL %s", consensus.Ref{Round: m.Round, Root: body.Root})
	case *wire.ViewChange:
		return fmt.Sprintf("VIEW_CHANGE round %d, view %d, %s, highest %d, closing %t", m.Round, body.View, consensus.Reason(body.Reason), body.High.Round, body.Closing)
	case *wire.Evidence:
		return fmt.Sprintf("EQUIVOCATION_PROOF round %d", m.Round)
	}
	return ""
}

func name(seat int) string { return string(rune('A' + seat)) }

func (s *story) write(m *member, what string) {
	for seat, id := range s.arbiters {
		what = strings.ReplaceAll(what, id.String()[:8], name(seat))
		what = strings.ReplaceAll(what, s.members[seat].id.String()[:8], name(seat))
	}
	at := s.now.Sub(start)
	for i := len(s.lines) - 1; i >= 0 && s.lines[i].at == at; i-- {
		if l := &s.lines[i]; l.what == what && !strings.Contains(l.who, name(m.seat)) {
			l.who = string(slices.Sorted(slices.Values([]byte(l.who + name(m.seat)))))
			return
		}
	}
	s.lines = append(s.lines, line{at, name(m.seat), what})
}

func (s *story) narrate(format string, args ...any) {
	s.lines = append(s.lines, line{at: -1, what: fmt.Sprintf(format, args...)})
}

func (s *story) firstLeader() int { return s.committee.Leader(network, 1, 0) }

func (s *story) everyoneHas(payload string) {
	for _, m := range s.members {
		m.queue = append(m.queue, []byte(payload))
	}
}

func (s *story) end(round uint64) {
	s.reach(s.t, round, time.Hour)
	var text strings.Builder
	for _, l := range s.lines {
		if l.at < 0 {
			fmt.Fprintf(&text, "# %s\n", l.what)
		} else {
			fmt.Fprintf(&text, "%8.2fs %-4s %s\n", l.at.Seconds(), l.who, l.what)
		}
	}
	path := filepath.Join("testdata", strings.TrimPrefix(s.t.Name(), "TestTranscripts/")+".txt")
	if *update {
		require.NoError(s.t, os.WriteFile(path, []byte(text.String()), 0o644))
	}
	assert.Equal(s.t, string(must(os.ReadFile(path))), text.String(), "-update rewrites it")
}

func TestTranscripts(t *testing.T) {
	tell := func(title string, params consensus.Params, tale func(*story)) {
		t.Run(title, func(t *testing.T) { tale(newStory(t, params)) })
	}
	reason := func(s *story) consensus.Reason {
		return eventsOf[consensus.ViewChangeAccepted](s.members[(s.firstLeader()+1)%4])[0].Reason
	}
	tell("agreement", consensus.Params{}, func(s *story) {
		s.narrate("A payload is HARD after two rounds. The empty round after those waits its 30 seconds.")
		s.everyoneHas("E")
		s.startAll()
		s.end(2)
	})
	tell("silent_leader", consensus.Params{}, func(s *story) {
		s.narrate("%s leads and says nothing. The same round moves to the next leader.", name(s.firstLeader()))
		s.corrupt(s.firstLeader(), "silent")
		s.everyoneHas("E")
		s.startAll()
		s.end(1)
		assert.Equal(t, consensus.ReasonTimeout, reason(s))
	})
	tell("malformed_proposal", consensus.Params{}, func(s *story) {
		s.narrate("%s proposes what the others' application refuses. They do not wait for the timeout.", name(s.firstLeader()))
		s.members[s.firstLeader()].queue = [][]byte{[]byte("bad")}
		s.everyoneHas("E")
		for _, m := range s.members {
			m.verdict = func(_ consensus.Slot, payload []byte) error {
				if string(payload) == "bad" {
					return errors.New("not allowed")
				}
				return nil
			}
		}
		s.startAll()
		s.end(1)
		assert.Equal(t, consensus.ReasonMalformed, reason(s))
	})
	tell("two_faced_leader", consensus.Params{}, func(s *story) {
		s.narrate("%s shows two blocks and splits the votes. Nobody may vote again, so the round is closed.", name(s.firstLeader()))
		s.corrupt(s.firstLeader(), "two-faced")
		s.everyoneHas("E")
		s.startAll()
		s.end(2)
		assert.Equal(t, consensus.ReasonEquivocation, eventsOf[consensus.RoundClosed](s.members[(s.firstLeader()+1)%4])[0].Reason)
	})
	tell("double_voter", consensus.Params{}, func(s *story) {
		s.narrate("A votes twice in every round. The first proof holds HARD back by one round, and the later ones do not.")
		s.corrupt(0, "double-voter")
		s.everyoneHas("E")
		s.startAll()
		s.end(2)
	})
	tell("passed_over", consensus.Params{}, func(s *story) {
		alone := s.members[(s.committee.Leader(network, 2, 0)+1)%4]
		s.narrate("Only %s gets the reveals of round 1, and then nobody hears it. Its QUORUM is passed over.", name(alone.seat))
		s.everyoneHas("E")
		s.lost = func(from, to *member, m wire.Message) bool {
			return m.Kind() == wire.KindReveal && m.Round == 1 && to != alone || from == alone && alone.Current() > 1
		}
		s.startAll()
		s.end(2)
		assert.Len(t, eventsOf[consensus.PassedOver](alone), 1)
	})
	tell("fork", consensus.Params{EpochRounds: 3}, func(s *story) {
		s.narrate("The network splits two and two. Neither half has a quorum, and the fork hook fires.")
		s.everyoneHas("E")
		s.lost = func(from, to *member, _ wire.Message) bool { return from.seat/2 != to.seat/2 }
		s.startAll().run(6 * time.Minute)
		s.narrate("It heals. The next epoch's genesis embeds the competing roots.")
		s.lost = nil
		s.end(3)
		for _, m := range s.members {
			assert.Len(t, eventsOf[consensus.Forked](m), 1)
			assert.Len(t, eventsOf[consensus.Reconciled](m), 1)
		}
	})
}
