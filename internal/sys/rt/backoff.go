package rt

import "time"

// A Backoff gives the pauses between attempts at something that keeps failing.
// They double from First up to Longest. It has no clock of its own.
type Backoff struct {
	First, Longest time.Duration

	last time.Duration
}

// Next returns the pause after one more failure.
func (b *Backoff) Next() time.Duration {
	b.last = min(max(2*b.last, b.First), b.Longest)
	return b.last
}

// Reset follows a success: the next pause is First again.
func (b *Backoff) Reset() { b.last = 0 }
