package general

import "time"

// A station is overloaded once it has skipped a quarter of its polls in each of
// several windows in a row. One hold-up, such as a neighbour's timeouts or a
// busy moment of the machine, is over before that.
const (
	overloadWindow  = 2 * time.Second
	overloadWindows = 3
	overloadShare   = 4 // one in so many polls

	overloadMessage = "polls are skipped, since the device or its line cannot keep up; poll more slowly, or read fewer blocks"
)

// An overload watches the share of a station's polls that are skipped.
type overload struct {
	ends         time.Duration // the present window
	due, skipped uint64        // in it
	windows      int           // in a row, with too many skipped
}

func (o *overload) lasts() bool { return o.windows >= overloadWindows }

// note counts polls that were due, and reports whether lasts has changed.
func (o *overload) note(now time.Duration, due, skipped uint64) (changed bool) {
	lasted := o.lasts()
	if now >= o.ends {
		if o.skipped > 0 && o.skipped*overloadShare >= o.due {
			o.windows++
		} else {
			o.windows = 0
		}
		o.ends, o.due, o.skipped = now+overloadWindow, 0, 0
	}
	o.due, o.skipped = o.due+due, o.skipped+skipped
	return o.lasts() != lasted
}
