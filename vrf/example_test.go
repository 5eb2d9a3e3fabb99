package vrf_test

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"log"

	"github.com/valence-go/valence/vrf"
)

func Example() {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}
	proof, output, err := vrf.Prove(private, []byte("round 7"))
	if err != nil {
		log.Fatal(err)
	}

	checked, err := vrf.Verify(public, []byte("round 7"), proof)
	fmt.Println(bytes.Equal(checked, output), err)
	_, err = vrf.Verify(public, []byte("round 8"), proof)
	fmt.Println(err)
	// Output:
	// true <nil>
	// VRF proof does not verify
}
