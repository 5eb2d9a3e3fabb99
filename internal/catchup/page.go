package catchup

import (
	"errors"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/archive"
	"github.com/valence-go/valence/internal/canon"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/peering"
	"github.com/valence-go/valence/storage"
)

// A page is an envelope, so its messages share an envelope's limits with the
// page's own fields. Pages end well before the size limit, which keeps each
// answer quick and cheap; a single large message may use nearly all of it.
const (
	pageBytes     = 1 << 20
	pageValues    = envelope.MaxValues - 4*maxPage
	maxPagedSize  = envelope.MaxSize - 128<<10
	maxPagedDepth = envelope.MaxDepth - 3
)

// page is a Response whose messages have yet to be read from the store.
type page struct {
	Response
	store  storage.Store
	wanted []archive.Location
}

// fill runs off the loop. The cursor moves past every message that it takes or
// passes over, and it always does one or the other with the first.
func (p page) fill(version int) (peering.Reply, error) {
	size, values := 0, 0
	for _, location := range p.wanted {
		if size > 0 && size+location.Size > pageBytes {
			p.HasMore = true
			break
		}
		env, err := location.Load(p.store)
		if errors.Is(err, storage.ErrClosed) {
			return peering.Reply{}, err
		}
		if err == nil { // otherwise it has just been discarded, or is damaged
			wire := message.Wire(env.WithVersion(version))
			info, _ := canon.Scan(wire) // it has been opened, so it scans
			count := info.Values
			// A message with a fraction can be opened, but not sealed inside another.
			if location.Size > maxPagedSize || count > pageValues || info.Depth > maxPagedDepth || info.Fraction {
				p.Unfit = append(p.Unfit, env.ID())
			} else if values+count > pageValues {
				p.HasMore = true
				break
			} else {
				p.Messages = append(p.Messages, wire)
				values += count
			}
			size += location.Size
		}
		p.NextTimestamp, p.NextID = location.Timestamp, location.ID.String()
	}
	return peering.Reply{Type: envelope.TypeSyncResponse, Payload: p.Response}, nil
}
