package kernels_test

import (
	"fmt"
	"log"
	"regexp"

	"github.com/gpufista/gpufista/kernels"
)

func ExampleSource() {
	source, err := kernels.Source("probe.cl")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q\n", regexp.MustCompile(`kernel void \w+`).FindAllString(source, -1))
	// Output: ["kernel void triad"]
}
