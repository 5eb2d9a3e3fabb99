package rangeset_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/internal/rangeset"
)

func Example() {
	var ours, theirs rangeset.Set
	for i := range int64(10) {
		if ours.Insert(rangeset.Key{Timestamp: i + 1, ID: envelope.ID{byte(i)}}); i != 7 {
			theirs.Insert(rangeset.Key{Timestamp: i + 1, ID: envelope.ID{byte(i)}})
		}
	}
	first, middle := rangeset.Key{}, rangeset.Key{Timestamp: 6}
	fmt.Println(ours.Sum(first, middle) == theirs.Sum(first, middle), ours.Sum(middle, rangeset.Last()) == theirs.Sum(middle, rangeset.Last()))
	// Output: true false
}

func TestASetMatchesASortedSlice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	draw := func() rangeset.Key {
		return rangeset.Key{Timestamp: 1 + random.Int64N(3000), ID: envelope.ID{0: 0xff, 31: byte(random.IntN(4))}}
	}
	var (
		set   rangeset.Set
		model []rangeset.Key
	)
	for step := range 60_000 {
		k := draw()
		i, held := slices.BinarySearchFunc(model, k, rangeset.Key.Compare)
		if growing := step < 20_000; random.IntN(50) > 0 == growing {
			if set.Insert(k); !held {
				model = slices.Insert(model, i, k)
			}
		} else if set.Delete(k); held {
			model = slices.Delete(model, i, i+1)
		}
		if step%500 != 0 {
			continue
		}
		after, through := draw(), draw()
		var (
			want  []rangeset.Key
			again rangeset.Set
		)
		for _, k := range model {
			if k.Compare(after) > 0 && k.Compare(through) <= 0 {
				want = append(want, k)
				again.Insert(k)
			}
		}
		require.Equal(t, want, slices.Collect(set.Range(after, through)))
		require.Equal(t, again.Sum(rangeset.Key{}, rangeset.Last()).Digest(), set.Sum(after, through).Digest())
		if len(want) > 0 {
			require.Equal(t, want[len(want)-1], set.Nth(after, len(want)))
		}
	}
}
