// Command readfile reads an image whole, and prints as JSON the seconds that this took and the
// sum of its 16-bit samples.
package main

import (
	"encoding/json"
	"log"
	"os"
	"time"

	"github.com/gpufista/gpufista/raster"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: readfile IMAGE")
	}
	start := time.Now()
	image, err := raster.Read(os.Args[1])
	seconds := time.Since(start).Seconds()
	if err != nil {
		log.Fatal(err)
	}
	var sum uint64
	for _, v := range raster.Samples[uint16](image) {
		sum += uint64(v)
	}
	if err := json.NewEncoder(os.Stdout).Encode(map[string]any{"seconds": seconds, "sum": sum}); err != nil {
		log.Fatal(err)
	}
}
