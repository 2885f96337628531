package api

import (
	"fmt"
	"strings"
)

// BadTags are the tags of a device, or the variables, that are bad for one reason.
type BadTags struct {
	Device string   `json:"device,omitempty"`
	Reason string   `json:"reason"`
	Count  int      `json:"count"`
	Tags   []string `json:"tags"` // the first few
}

// Names words the tags for a line of text.
func (b BadTags) Names() string {
	names := strings.Join(b.Tags, ", ")
	if more := b.Count - len(b.Tags); more > 0 {
		return fmt.Sprintf("%s and %d more", names, more)
	}
	return names
}
