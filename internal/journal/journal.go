// Package journal groups a node's writes. While one batch is on its way to the
// Store the next one gathers, so one fsync serves many and an idle node does
// not wait.
package journal

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/storage"
)

const retryDelay = 5 * time.Second

// Journal is the only writer of a Store's records. It is used from the loop.
type Journal struct {
	loop    loop.Loop
	store   storage.Store
	failed  func(error)
	retry   *loop.Alarm
	pacer   *loop.Pacer
	writing bool

	background []storage.Change // tried until they succeed
	awaited    []storage.Change // tried once
	waiters    []func(error)
}

// New returns a Journal that reports each failed batch to failed.
func New(l loop.Loop, store storage.Store, failed func(error)) *Journal {
	j := &Journal{loop: l, store: store, failed: failed}
	j.retry, j.pacer = loop.NewAlarm(l, j.start), loop.NewPacer(l, j.start)
	return j
}

// Append writes a record and reports the result. Results come in the order of
// the calls.
func (j *Journal) Append(key string, value []byte, done func(error)) {
	j.Commit([]storage.Change{{Key: key, Value: value}}, done)
}

// Commit applies several changes, all or none, and reports the result.
func (j *Journal) Commit(changes []storage.Change, done func(error)) {
	j.awaited = append(j.awaited, changes...)
	j.Flush(done)
}

// Save writes a record with the next batch, and again if that fails.
func (j *Journal) Save(key string, value []byte) {
	j.background = append(j.background, storage.Change{Key: key, Value: value})
	j.retry.Within(0)
}

// SaveJSON is Save for a value that always marshals.
func (j *Journal) SaveJSON(key string, value any) {
	data, err := json.Marshal(value)
	if err != nil {
		j.failed(fmt.Errorf("encode record %q: %w", key, err))
		return
	}
	j.Save(key, data)
}

// Delete removes a record with the next batch, but does not ask for one.
func (j *Journal) Delete(key string) {
	j.background = append(j.background, storage.Change{Key: key, Delete: true})
}

// Flush reports when everything so far is durable. done may be nil.
func (j *Journal) Flush(done func(error)) {
	if done != nil {
		j.waiters = append(j.waiters, done)
	}
	j.start()
}

// Abandon drops what has not been written, for a node that failed to open.
func (j *Journal) Abandon() {
	j.background, j.awaited = nil, nil
	j.retry.Stop()
}

func (j *Journal) start() {
	if j.writing || len(j.background)+len(j.waiters) == 0 || j.pacer.Holds(len(j.waiters)) {
		return
	}
	j.writing = true
	// Posting lets the rest of this turn's writes join the batch.
	j.loop.Post(j.write)
}

func (j *Journal) write() {
	background, waiters := len(j.background), j.waiters
	batch := append(j.background, j.awaited...)
	j.background, j.awaited, j.waiters = nil, nil, nil
	j.retry.Stop()
	var err error
	j.loop.Go(func() {
		if len(batch) > 0 {
			err = j.store.Write(batch)
		}
	}, func() {
		if err != nil {
			err = fmt.Errorf("write to the store: %w", err)
			j.background = latest(append(batch[:background], j.background...))
			j.failed(err)
		}
		for _, done := range waiters {
			done(err)
		}
		j.writing = false
		j.pacer.Finished(len(waiters))
		switch {
		case len(j.waiters) > 0:
			j.start()
		case err != nil:
			j.retry.Stop()
			j.retry.Within(retryDelay)
		case slices.ContainsFunc(j.background, func(c storage.Change) bool { return !c.Delete }):
			j.start()
		}
	})
}

// latest keeps the last change to each key, so that a disk which stays broken
// does not grow the backlog.
func latest(changes []storage.Change) []storage.Change {
	last := make(map[string]int, len(changes))
	for i, c := range changes {
		last[c.Key] = i
	}
	kept := make([]storage.Change, 0, len(last))
	for i, c := range changes {
		if last[c.Key] == i {
			kept = append(kept, c)
		}
	}
	return kept
}

// LoadJSON reads the record that SaveJSON wrote, and leaves into as it is if
// there is none.
func LoadJSON(store storage.Store, key string, into any) error {
	data, err := store.Get(key)
	if errors.Is(err, storage.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	return Damaged(key, json.Unmarshal(data, into))
}

// Damaged reports a record that cannot be decoded. It returns nil for nil.
func Damaged(key string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: record %q: %w", storage.ErrDamaged, key, err)
}
