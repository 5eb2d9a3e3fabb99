package ledgertest_test

import (
	"fmt"
	"log"
	"time"

	"github.com/valence-go/valence/internal/ledgertest"
	"github.com/valence-go/valence/internal/machine"
	"github.com/valence-go/valence/ledger"
)

// Seven candidates, of which four are founders, and one claim that is fit for L4.
func Example() {
	world := ledgertest.New(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC), 4, 7, 1, ledger.Pace{})
	m, err := machine.New(world.Genesis)
	if err != nil {
		log.Fatal(err)
	}
	_, stakes := world.Candidacies(m.Time())
	fmt.Println(len(m.Set().Validators), "seated,", len(stakes), "yet to stake")
	// Output: 4 seated, 3 yet to stake
}
