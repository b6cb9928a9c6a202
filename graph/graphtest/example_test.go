package graphtest_test

import (
	"fmt"
	"log"

	"github.com/smflow/smflow/blocks/basic"
	"github.com/smflow/smflow/graph/graphtest"
)

// In a test, [graphtest.Run] does this for every chunking and compares the outputs.
func ExampleOnce() {
	twoAntennas := graphtest.Of([]complex64{1, 2}, []complex64{3i, 4i})
	got, err := graphtest.Once[complex64](&basic.Gain{GainDB: 20}, twoAntennas, graphtest.Chunking{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(got.Lanes)
	// Output: [[(10+0i) (20+0i)] [(0+30i) (0+40i)]]
}
