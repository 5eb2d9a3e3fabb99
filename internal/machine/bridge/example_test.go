package bridge_test

import (
	"fmt"

	"github.com/valence-go/valence/internal/machine/bridge"
	"github.com/valence-go/valence/ledger"
)

// The importer of ledger supplies the type that this package cannot name.
func Example() {
	newState := bridge.New.(func(*ledger.Genesis) (*ledger.State, error))
	_, err := newState(nil)
	fmt.Println(err)
	// Output: bad genesis: there is none
}
