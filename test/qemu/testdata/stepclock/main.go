// Stepclock runs in the guest. It moves the clock by each of its arguments, and
// prints the year that it then has.
package main

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/taktplc/takt/internal/sys/rt"
)

func main() {
	for _, word := range os.Args[1:] {
		offset, err := time.ParseDuration(word)
		if err == nil {
			err = rt.SetWallClock(time.Now().Add(offset))
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(time.Now().UTC().Year())
	}
}
