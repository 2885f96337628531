package rt

// A Wakeup lets any goroutine wake the one that receives from it. Several that
// are sent before it wakes count as one.
type Wakeup chan struct{}

// NewWakeup returns a Wakeup that has not been sent.
func NewWakeup() Wakeup { return make(Wakeup, 1) }

// Send neither waits nor allocates, so a task may call it.
func (w Wakeup) Send() {
	select {
	case w <- struct{}{}:
	default:
	}
}
