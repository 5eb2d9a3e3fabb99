package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/valence-go/valence"
	"github.com/valence-go/valence/examples/internal/cli"
	"github.com/valence-go/valence/federation"
	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/ledger"
)

// consensusKey is nil without -genesis.
var consensusKey *identity.Key

func openLedger(path, dir string) (*valence.Ledger, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	genesis, err := ledger.ReadGenesis(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	consensusKey, err = loadConsensusKey(dir)
	return &valence.Ledger{Genesis: genesis, Key: consensusKey}, err
}

// loadConsensusKey makes the key on first use.
func loadConsensusKey(dir string) (*identity.Key, error) {
	path := filepath.Join(dir, "consensus.key")
	key, err := identity.Load(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	key = identity.Generate()
	return key, key.Save(path)
}

func showLedger(ctx context.Context, node *valence.Node, args *arguments) error {
	var lines []string
	err := node.Ledger(ctx, func(s *ledger.State) (err error) {
		id := consensusKey.ID()
		if text := args.next(); text != "" {
			if id, err = identity.ParseID(text); err != nil {
				return err
			}
		}
		phase, due := s.Phase()
		lines = append(lines,
			fmt.Sprintf("network %v at round %d and %s, state %v", s.Network(), s.Round(), s.Time().Format(time.RFC3339), s.Hash()),
			fmt.Sprintf("epoch %d with %d validators, %s until %s", s.Epoch(), len(s.Set().Validators), phase, due.Format(time.RFC3339)))
		if a, err := s.Account(id); err != nil {
			lines = append(lines, fmt.Sprintf("account %v: none yet", id))
		} else {
			lines = append(lines, fmt.Sprintf("account %v: reputation %v, locked %v, seated %t, federations %v", id, a.Reputation, a.Locked, s.Set().Has(id), a.Federations))
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, line := range lines {
		say("%s", line)
	}
	return nil
}

func submit(ctx context.Context, node *valence.Node, args *arguments) error {
	var (
		network ledger.Hash
		now     time.Time // the ledger's, which an attestation must not be ahead of
	)
	if err := node.Ledger(ctx, func(s *ledger.State) error { network, now = s.Network(), s.Time(); return nil }); err != nil {
		return err
	}
	kind := args.next()
	if kind == "" {
		return errMissing
	}
	tx, err := sign(network, now, kind, cmp.Or(args.rest, "{}"))
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	receipts, err := node.Submit(ctx, tx)
	if err != nil {
		return err
	}
	say("applied %v in round %d", tx.ID(), receipts[0].Round)
	return nil
}

// sign uses the consensus key, but for the step by which the node's own key gives that an account.
func sign(network ledger.Hash, now time.Time, kind, fields string) (*ledger.Transaction, error) {
	if kind != "delegate" {
		step, err := ledger.ParseStep(kind, []byte(fields))
		if err == nil {
			step, err = complete(network, now, step)
		}
		if err != nil {
			return nil, err
		}
		return ledger.NewTransaction(network, consensusKey, time.Now(), step)
	}
	own, err := identity.Load(filepath.Join(*dir, "identity.key"))
	if err != nil {
		return nil, err
	}
	step, err := ledger.NewDelegate(network, own.ID(), consensusKey)
	if err != nil {
		return nil, err
	}
	return ledger.NewTransaction(network, own, time.Now(), step)
}

// complete signs the statement in a step, unless that comes signed by someone else.
func complete(network ledger.Hash, now time.Time, step ledger.Step) (_ ledger.Step, err error) {
	switch s := step.(type) {
	case ledger.Attest:
		if a := s.Attestation; a.Signer.IsZero() {
			a.Network, a.At = network, cmp.Or(a.At, now)
			s.Attestation, err = a.Sign(consensusKey)
		}
		return s, err
	case ledger.Approve:
		if s.Approval.Signer.IsZero() {
			s.Motion.Network = network
			s.Approval, err = s.Motion.Sign(consensusKey)
		}
		return s, err
	case ledger.Judge:
		if s.Judgement.Signer.IsZero() {
			s.Judgement.Network = network
			s.Judgement, err = s.Judgement.Sign(consensusKey)
		}
		return s, err
	}
	return step, nil
}

func prove(ctx context.Context, node *valence.Node, args *arguments) error {
	var (
		content federation.Hash
		proof   []byte
	)
	text, path := args.next(), args.next()
	if path == "" {
		return errMissing
	}
	if err := content.UnmarshalText([]byte(text)); err != nil {
		return err
	}
	err := node.Ledger(ctx, func(s *ledger.State) (err error) {
		proof, err = s.Prove(content)
		return err
	})
	if err != nil {
		return err
	}
	return acknowledge(cli.WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(proof)
		return err
	}), "proved %v in %s", content, path)
}
