package catchup

import (
	"slices"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/gossip"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/internal/rangeset"
)

const (
	defaultPage = 100
	maxPage     = 1000
	maxRanges   = 64
	// A range that differs is cut into this many parts, or listed if it holds
	// no more than maxListed.
	rangeParts = 16
	maxListed  = 32
)

func (s *Syncer) serve(peer identity.ID, request *Request, respond peering.Respond) {
	root, leaves := s.Book.Checkpoint()
	page := page{store: s.rig.Store, Response: Response{
		NextTimestamp: request.SinceTimestamp, NextID: request.SinceID, Checkpoint: &root, Leaves: &leaves,
	}}
	after, err := cursor(request.SinceTimestamp, request.SinceID)
	switch {
	case err != nil:
		s.rig.Drop(gossip.DropPayload, peer, err)
		respond(nil)
		return
	case request.Whole != nil:
		s.serveWhole(*request.Whole, respond)
		return
	case request.Ranges != nil:
		page.Ranges = s.differences(request.Ranges[:min(len(request.Ranges), maxRanges)])
	case request.IDs != nil || request.Authors != nil:
		page.wanted = s.locate(slices.Concat(s.credentials(request.Authors), request.IDs))
	default:
		page.wanted, page.HasMore = s.after(after, request)
	}
	respond(page.fill)
}

func (s *Syncer) serveWhole(id envelope.ID, respond peering.Respond) {
	location, ok := s.Archive.Locate(id)
	if !ok {
		respond(nil)
		return
	}
	respond(func(version int) (peering.Reply, error) {
		env, err := location.Load(s.rig.Store)
		if err != nil {
			return peering.Reply{}, err
		}
		return peering.Reply{Whole: env.WithVersion(version).Bytes()}, nil
	})
}

// after returns the next messages in cursor order, and whether more follow.
func (s *Syncer) after(after rangeset.Key, request *Request) ([]archive.Location, bool) {
	limit, through := min(request.Limit, maxPage), rangeset.Last()
	if limit <= 0 {
		limit = defaultPage
	}
	if request.Through != nil {
		through = *request.Through
	}
	var keys []rangeset.Key
	for _, typ := range message.Retained {
		if len(request.Types) > 0 && !slices.Contains(request.Types, typ) {
			continue
		}
		taken := 0
		for k := range s.Archive.Served(typ).Range(after, through) {
			keys = append(keys, k)
			if taken++; taken > limit {
				break
			}
		}
	}
	slices.SortFunc(keys, rangeset.Key.Compare)
	ids := make([]envelope.ID, min(len(keys), limit))
	for i := range ids {
		ids[i] = keys[i].ID
	}
	return s.locate(ids), len(keys) > limit
}

func (s *Syncer) locate(ids []envelope.ID) []archive.Location {
	var locations []archive.Location
	for _, id := range ids[:min(len(ids), maxPage)] {
		if location, ok := s.Archive.Locate(id); ok {
			locations = append(locations, location)
		}
	}
	return locations
}

// credentials returns the latest announcement and the rotation of every key in
// the lineage of each author.
func (s *Syncer) credentials(keys []identity.ID) []envelope.ID {
	var ids []envelope.ID
	for _, key := range keys[:min(len(keys), maxWanted)] {
		for _, relative := range s.Authors.Lineage.Keys(key) {
			if a := s.Authors.Get(relative); a != nil {
				ids = append(ids, a.Announcement.ID, a.Rotation)
			}
		}
	}
	return slices.DeleteFunc(ids, envelope.ID.IsZero)
}

// differences describes, in more detail, each range in which the peer differs.
func (s *Syncer) differences(theirs []Range) []Range {
	answer := []Range{}
	for _, r := range theirs {
		set := s.Archive.Served(r.Type)
		if set == nil {
			continue
		}
		switch ours := summarize(set, r.Type, r.After, r.Through); {
		case ours.Count == 0 || ours.Digest == r.Digest:
		case ours.Count <= maxListed:
			for k := range set.Range(r.After, upper(r.Through)) {
				ours.IDs = append(ours.IDs, k.ID)
			}
			answer = append(answer, ours)
		case r.Count == 0:
			answer = append(answer, ours) // the peer will page through it
		default:
			answer = append(answer, split(set, ours)...)
		}
	}
	return answer
}

func split(set *rangeset.Set, whole Range) []Range {
	parts := make([]Range, rangeParts)
	after := whole.After
	for i := range parts {
		through := whole.Through
		if i < rangeParts-1 {
			through = set.Nth(whole.After, whole.Count*(i+1)/rangeParts)
		}
		parts[i] = summarize(set, whole.Type, after, through)
		after = through
	}
	return parts
}
