package core

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/loop"
	"github.com/valence-go/valence/internal/message"
	"github.com/valence-go/valence/internal/rig"
	"github.com/valence-go/valence/vdf"
)

// rotationPause lets a rotation reach the peers before the connections of the
// old key close.
const rotationPause = time.Second

// Open loads a node's state, starts its Transport and announces it. The context
// bounds the opening only. The Node owns the Driver from now on, even on failure.
func Open(ctx context.Context, cfg Config) (*Node, error) {
	life, cancel := context.WithCancel(context.WithoutCancel(ctx))
	n := &Node{cfg: cfg, cancel: cancel}
	n.Rig = rig.New(life, cfg.Driver, cfg.Store, cfg.Keys[0], cfg.Log, cfg.Publish)
	if err := n.open(ctx); err != nil {
		cancel()
		err = errors.Join(err, cfg.Transport.Close())
		cfg.Driver.Stop()
		return nil, err
	}
	return n, nil
}

func (n *Node) open(ctx context.Context) error {
	type credentials struct {
		key   identity.Signer
		proof vdf.Proof
	}
	have, err := loop.Ask(ctx, n.cfg.Driver, func() (credentials, error) {
		err := n.load(ctx)
		if err != nil {
			n.Rig.Journal.Abandon()
		}
		return credentials{n.Rig.Key, n.record.Proof}, err
	})
	if err != nil {
		return err
	}
	if id := have.key.ID(); vdf.CheckShape(id[:], n.cfg.Difficulty, have.proof) != nil {
		if have.proof, err = vdf.Compute(ctx, id[:], n.cfg.Difficulty); err != nil {
			return err
		}
	}
	return n.goOnline(ctx, have.key, have.proof, n.start)
}

// goOnline takes up a key, starts the Transport under it and announces it.
func (n *Node) goOnline(ctx context.Context, key identity.Signer, proof vdf.Proof, then func()) error {
	id := key.ID()
	own, err := message.ReadProof(id, proof)
	if err != nil {
		return err
	}
	err = loop.Do(ctx, n.cfg.Driver, func(done func(error)) {
		n.Peers.Reset()
		n.Rig.Key, n.record.Proof = key, proof
		n.Authors.Prove(id, &own)
		n.saveRecord()
		n.Rig.Journal.Flush(done)
	})
	if err != nil {
		return err
	}
	if err := n.cfg.Transport.Start(key, n.handler()); err != nil {
		return fmt.Errorf("start the transport: %w", err)
	}
	return loop.Do(ctx, n.cfg.Driver, func(done func(error)) {
		then()
		n.announce(done)
	})
}

// Rotate hands the node's identity to another key, and connects again under it.
// It reports whether the rotation was signed, after which nothing undoes it.
// prepare runs just before that, and makes the new key durable.
func (n *Node) Rotate(ctx context.Context, next identity.Signer, prepare func() error) (signed bool, err error) {
	id := next.ID()
	proof, err := vdf.Compute(ctx, id[:], n.cfg.Difficulty)
	if err != nil {
		return false, err
	}
	n.life.Lock()
	defer n.life.Unlock()
	old, err := loop.Ask(ctx, n.cfg.Driver, func() (identity.ID, error) { return n.Rig.Key.ID(), n.mayRotate(id) })
	if err != nil {
		return false, err
	}
	rotation, err := identity.NewRotation(old, next)
	if err == nil {
		err = prepare()
	}
	if err != nil {
		return false, err
	}
	ctx = context.WithoutCancel(ctx)
	err = loop.Do(ctx, n.cfg.Driver, func(done func(error)) {
		n.Publish(envelope.TypeKeyRotate, Fixed(rotation), func(_ envelope.ID, err error) {
			if err != nil {
				done(err)
				return
			}
			n.Rig.After(rotationPause, func() { done(nil) })
		})
	})
	if err != nil {
		return false, err
	}
	return true, errors.Join(n.cfg.Transport.Close(), n.goOnline(ctx, next, proof, n.Peers.Tick))
}

// Close stops the node and saves what it has not saved yet.
func (n *Node) Close() error {
	n.life.Lock()
	defer n.life.Unlock()
	if n.closed {
		return nil
	}
	n.closed = true
	n.cancel()
	transportErr := n.cfg.Transport.Close()
	err := loop.Do(context.Background(), n.cfg.Driver, n.Save)
	n.cfg.Driver.Stop()
	if errors.Is(err, loop.ErrStopped) {
		err = nil // a simulated crash
	}
	return errors.Join(transportErr, err)
}
