package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"
	"time"

	"github.com/taktplc/takt/internal/api"
)

// lines is the display for a pipe or a file: one line a second.
type lines struct{ out io.Writer }

func (l lines) show(ctx context.Context, plc *api.Client, hints []string) error {
	fmt.Fprintf(l.out, "A simulated tank is filled and drained.\n%s\n", strings.Join(hints, "\n"))
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for {
		// Reading fails while a process is being replaced. The log already says so.
		if s, err := look(ctx, plc); err == nil {
			_, err := fmt.Fprintf(l.out, "%s  %-5s  level %5.1f %%  pump %-3s  valve %-6s  %-8s  batches %.0f\n",
				time.Now().Format(time.TimeOnly), s.State, s.number("level"),
				s.word("pump", "on", "off"), s.word("valve", "open", "closed"), s.step(), s.number("batches"))
			if errors.Is(err, syscall.EPIPE) {
				return nil // the reader, such as head, has closed the pipe
			} else if err != nil {
				return err
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-tick.C:
		}
	}
}
