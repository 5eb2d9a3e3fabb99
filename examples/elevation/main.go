// Elevation takes a belief from newly founded federations to L4, through an elected
// validator set, on real nodes.
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/valence-go/valence/examples/internal/cli"
	"github.com/valence-go/valence/ledger"
)

var (
	out   = flag.String("out", "", "keep genesis.json and proof.json in `DIR`")
	check = flag.String("check", "", "only check the proof that -out left in `DIR`, with no node")
)

func main() {
	cli.Main("elevation", `[-out DIR | -check DIR]

Runs eight nodes on loopback, and moves their clock through some months. Five
federations are founded and mature, a draw seats new validators, and a belief
reaches L3 and L4. The belief of three Sybil federations is refused.`, 0, run)
}

func run(ctx context.Context) error {
	if *check != "" {
		return verify(*check)
	}
	dir, err := os.MkdirTemp("", "valence-elevation-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if *out == "" {
		*out = dir
	} else if err := os.MkdirAll(*out, 0o750); err != nil {
		return err
	}
	cast := newCast()
	genesis := cast.genesis(time.Now())
	if err := cli.WriteFile(filepath.Join(*out, "genesis.json"), genesis.Write); err != nil {
		return err
	}
	proof, err := play(ctx, dir, cast, genesis)
	if err != nil {
		return err
	}
	err = cli.WriteFile(filepath.Join(*out, "proof.json"), func(w io.Writer) error {
		_, err := w.Write(proof)
		return err
	})
	if err != nil {
		return err
	}
	return verify(*out)
}

func play(ctx context.Context, dir string, cast *cast, genesis *ledger.Genesis) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	net, err := start(ctx, dir, genesis, cast.candidates)
	if err != nil {
		return nil, err
	}
	defer net.close()
	s := story{cast, net}
	for _, chapter := range []func(context.Context) error{s.found, s.refuseSybils, s.mature, s.elect, s.elevate} {
		if err := chapter(ctx); err != nil {
			return nil, err
		}
	}
	var proof []byte
	err = net.follower.Ledger(ctx, func(state *ledger.State) (err error) {
		proof, err = state.Prove(content(finding))
		return err
	})
	return proof, err
}

// verify needs only the two files.
func verify(dir string) error {
	genesisFile, err1 := os.ReadFile(filepath.Join(dir, "genesis.json"))
	proof, err2 := os.ReadFile(filepath.Join(dir, "proof.json"))
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	genesis, err := ledger.ReadGenesis(bytes.NewReader(genesisFile))
	if err != nil {
		return err
	}
	claim, set, err := genesis.VerifyProof(bytes.NewReader(proof))
	if err != nil {
		return err
	}
	if len(claim.Beliefs) == 0 {
		return errors.New("the proof names no belief")
	}
	fmt.Printf("checked offline: %d handoffs lead from the genesis to the %d validators that approved content %v\n", set.Epoch, len(set.Validators), claim.Content)
	fmt.Println("elevated", cli.Line(string(claim.Beliefs[0])), "L4")
	return nil
}
