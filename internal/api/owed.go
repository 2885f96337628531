package api

import (
	"context"
	"net/http"
)

// Debt lists the outputs and settings of a device that have not confirmed their
// stop values, and so may still be on.
type Debt struct {
	Device string   `json:"device"`
	Tags   []string `json:"tags"`
	// Removed says that the project no longer has these outputs. A device can
	// then be listed twice, since those that it still has are listed apart.
	Removed bool   `json:"removed,omitempty"`
	Message string `json:"message,omitempty"` // of the device's driver
}

// WriteOff is the body of write-off.
type WriteOff struct {
	Device string `json:"device"`
}

// WriteOff gives up the stop values that a device is owed, and returns them.
func (c *Client) WriteOff(ctx context.Context, device string) (Debt, error) {
	return call[Debt](ctx, c, http.MethodPost, "/write-off", WriteOff{device})
}
