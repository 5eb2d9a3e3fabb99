package source_test

import (
	"fmt"

	"github.com/valence-go/valence/federation/internal/source"
)

func Example() {
	fmt.Println(source.Canonical("https://arxiv.org/pdf/1706.03762v2.pdf"))
	fmt.Println(source.Canonical("ISBN 0-306-40615-2"))
	// Output:
	// arxiv:1706.03762 <nil>
	// isbn:9780306406157 <nil>
}
