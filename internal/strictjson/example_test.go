package strictjson_test

import (
	"fmt"

	"github.com/valence-go/valence/internal/strictjson"
)

func Example() {
	var value struct {
		Size int `json:"size"`
	}
	err := strictjson.Unmarshal([]byte(`{"size":1,"Size":2}`), &value)
	fmt.Println(value.Size, err)
	fmt.Println(strictjson.Unmarshal([]byte(`{"size":"large"}`), &value))
	// Output:
	// 1 <nil>
	// field size: has the wrong type
}
