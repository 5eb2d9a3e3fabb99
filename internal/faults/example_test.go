package faults_test

import (
	"errors"
	"fmt"
	"io"

	"github.com/valence-go/valence/internal/faults"
)

func Example() {
	err := faults.Join(errors.New("title is empty"), nil, faults.Wrap(io.ErrShortWrite, "%d of %d bytes", 3, 8))
	fmt.Println(err, errors.Is(err, io.ErrShortWrite))
	// Output: title is empty; short write: 3 of 8 bytes true
}
