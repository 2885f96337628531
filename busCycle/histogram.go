package buscycle

import (
	"math/bits"
	"sync/atomic"
	"time"
)

// A histogram counts in steps of 125 ns up to 8 µs, and from there in 32 steps
// for each doubling, so a percentile is at most 3 % too high.
const (
	histogramUnit = 125 * time.Nanosecond
	stepBits      = 5
	steps         = 1 << stepBits
	doublings     = 26 // up to two minutes
)

const bins = 24

// Timing sums up a task's latencies or execution times since it was started.
type Timing struct {
	P50, P90, P99, Max time.Duration
	Sum                time.Duration
	// Histogram[i] counts the times below 2^i µs that no earlier bin has. The
	// last one takes all the rest.
	Histogram [bins]uint64
}

// A histogram has one writer, and any number of readers.
type histogram struct {
	counts [doublings * steps]atomic.Uint64
	max    atomic.Int64
	sum    atomic.Int64
}

func (h *histogram) add(d time.Duration) {
	n := uint64(max(d, 0) / histogramUnit)
	shift := max(bits.Len64(n)-stepBits-1, 0)
	h.counts[min(shift*steps+int(n>>shift), len(h.counts)-1)].Add(1)
	h.sum.Add(int64(max(d, 0)))
	if int64(d) > h.max.Load() {
		h.max.Store(int64(d))
	}
}

// floor returns the least time that counts[i] stands for.
func floor(i int) time.Duration {
	shift := max(i/steps-1, 0)
	return time.Duration(i-shift*steps) << shift * histogramUnit
}

func (h *histogram) timing() (t Timing) {
	var counts [len(h.counts)]uint64
	var total, seen uint64
	for i := range counts {
		counts[i] = h.counts[i].Load()
		total += counts[i]
	}
	t.Max, t.Sum = time.Duration(h.max.Load()), time.Duration(h.sum.Load())
	percentiles := []struct {
		percent uint64
		value   *time.Duration
	}{{50, &t.P50}, {90, &t.P90}, {99, &t.P99}}
	for i, n := range counts {
		if n == 0 {
			continue
		}
		t.Histogram[min(bits.Len64(uint64(floor(i)/time.Microsecond)), bins-1)] += n
		for seen += n; len(percentiles) > 0 && seen*100 >= total*percentiles[0].percent; percentiles = percentiles[1:] {
			*percentiles[0].value = min(floor(i+1), t.Max)
		}
	}
	return t
}
