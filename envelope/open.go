package envelope

import (
	"crypto/sha256"
	"errors"
	"runtime"
	"sync"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/faults"
	"github.com/valence-go/valence/internal/parallel"
	"github.com/valence-go/valence/internal/stored"
)

var (
	// ErrIDMismatch reports an id that is not the hash of the signing body.
	ErrIDMismatch = errors.New("id does not match the message")
	// ErrSignature reports a message that its sender did not sign.
	ErrSignature = identity.ErrSignature
)

// A batch is opened in groups, which bounds the signing bodies held at once.
const (
	groupMessages = 64
	groupBytes    = 1 << 20
)

var bodies = sync.Pool{New: func() any { return new([]byte) }}

func init() {
	stored.Register(stored.Codec[*Envelope]{
		Open: func(wire []byte) (*Envelope, error) { return open(wire, false) },
		Wire: func(e *Envelope) []byte { return e.wire },
	})
}

// Open checks a message's shape, id and signature. It does not keep wire.
// Fields that an envelope does not have are unsigned, and are dropped.
func Open(wire []byte) (*Envelope, error) { return open(wire, true) }

func open(wire []byte, checkSignature bool) (*Envelope, error) {
	e, err := parse(wire)
	if err != nil {
		return nil, err
	}
	body := bodies.Get().(*[]byte)
	defer bodies.Put(body)
	*body = e.appendBody((*body)[:0])
	if err = e.checkID(*body); err == nil && checkSignature {
		err = identity.Verify(e.from, *body, e.signature)
	}
	if err != nil {
		return nil, err
	}
	return e.finish()
}

func (e *Envelope) checkID(body []byte) error {
	if sum := ID(sha256.Sum256(body)); sum != e.id {
		return faults.Wrap(ErrIDMismatch, "it says %s, the body hashes to %s", e.id, sum)
	}
	return nil
}

// OpenBatch gives each input the result that [Open] would: an envelope or an
// error, at the same index. It checks signatures together, on all cores.
func OpenBatch(wire [][]byte) ([]*Envelope, []error) {
	opened, errs := make([]*Envelope, len(wire)), make([]error, len(wire))
	cores := runtime.GOMAXPROCS(0)
	most := min(groupMessages, max(8, (len(wire)+cores-1)/cores))
	starts, size := []int{0}, 0
	for i := range wire {
		if size += len(wire[i]); i+1 == len(wire) || i+1-starts[len(starts)-1] == most || size > groupBytes {
			starts, size = append(starts, i+1), 0
		}
	}
	parallel.Each(len(starts)-1, func(group int) {
		from, to := starts[group], starts[group+1]
		openGroup(wire[from:to], opened[from:to], errs[from:to])
	})
	return opened, errs
}

func openGroup(wire [][]byte, opened []*Envelope, errs []error) {
	signed, places := make([]identity.Signed, 0, len(wire)), make([]int, 0, len(wire))
	for i := range wire {
		e, err := parse(wire[i])
		var body []byte
		if err == nil {
			body = e.appendBody(nil)
			err = e.checkID(body)
		}
		if errs[i] = err; err == nil {
			opened[i] = e
			signed, places = append(signed, identity.Signed{ID: e.from, Message: body, Signature: e.signature}), append(places, i)
		}
	}
	for n, err := range identity.VerifyBatch(signed) {
		if i := places[n]; err == nil {
			opened[i], errs[i] = opened[i].finish()
		} else {
			opened[i], errs[i] = nil, err
		}
	}
}
