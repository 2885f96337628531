package services

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/taktplc/takt/internal/access/account"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/bridge"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/text/textfile"
)

// The limits on a request's body.
const (
	maxLogin  = 8 << 10 // the most that a client may send without an account
	maxBody   = 1 << 20
	maxUpload = 16 << 20
	// A value of three bytes can take a hundred once it is decoded.
	maxBodyValues = 500_000
)

// A client gets this long to send a body, and to take each part of an answer.
const clientWait = 30 * time.Second

// A handler answers a request, or returns why not.
type handler func(http.ResponseWriter, *http.Request) error

// done is the answer of a route that has nothing to tell.
type done struct{}

// answer serves a route that has one JSON answer.
func answer[T any](handle func(*http.Request) (T, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		result, err := handle(r)
		if err != nil {
			return err
		}
		return reply(w, r, result)
	}
}

// withContext adapts a function that needs nothing of a request but its context.
func withContext[T any](do func(context.Context) (T, error)) func(*http.Request) (T, error) {
	return func(r *http.Request) (T, error) { return do(r.Context()) }
}

// accept is like answer, for a route that takes a JSON body.
func accept[B, T any](handle func(context.Context, B) (T, error)) handler {
	return acceptUpTo(maxBody, handle)
}

func acceptUpTo[B, T any](limit int64, handle func(context.Context, B) (T, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var body B
		if err := readJSON(w, r, limit, &body); err != nil {
			return err
		}
		return answer(func(r *http.Request) (T, error) { return handle(r.Context(), body) })(w, r)
	}
}

func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	tooLarge := &api.Error{Status: http.StatusRequestEntityTooLarge, Message: "the body is larger than " + size(limit)}
	if r.ContentLength > limit {
		return nil, tooLarge
	}
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(clientWait * time.Duration(1+limit/(4<<20))))
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return nil, tooLarge
	} else if err != nil {
		return nil, badRequest("the body did not arrive whole: %v", err)
	}
	_ = control.SetReadDeadline(time.Time{}) // a scan takes longer
	return data, nil
}

func size(bytes int64) string {
	if bytes < 1<<20 {
		return fmt.Sprintf("%d kB", bytes>>10)
	}
	return fmt.Sprintf("%d MB", bytes>>20)
}

func readJSON(w http.ResponseWriter, r *http.Request, limit int64, into any) error {
	data, err := readBody(w, r, limit)
	if err != nil {
		return err
	}
	text := textfile.Decode(data) // PowerShell saves UTF-16
	if countValues(text) > maxBodyValues {
		return &api.Error{Status: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf("the body has more than %d values; send fewer at a time", maxBodyValues)}
	}
	d := json.NewDecoder(strings.NewReader(text))
	d.UseNumber()
	d.DisallowUnknownFields()
	if err := d.Decode(into); errors.Is(err, io.EOF) {
		return badRequest("the body is empty; send a JSON object")
	} else if err != nil {
		return badRequest("the body is not what this route takes: %v", err)
	}
	if _, err := d.Token(); !errors.Is(err, io.EOF) {
		return badRequest("the body holds more than one JSON object; send a request for each")
	}
	return nil
}

// countValues counts the commas of a JSON text that are outside its strings.
func countValues(text string) (values int) {
	inString := false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '"':
			inString = !inString
		case text[i] == ',' && !inString:
			values++
		}
	}
	return values
}

// reply sends a successful answer. It records the action first, so that a client
// that has the answer also finds the action in the audit log.
func reply(w http.ResponseWriter, r *http.Request, result any) error {
	callerOf(r.Context()).record(nil)
	_ = json.NewEncoder(begin(w, "application/json")).Encode(result) // fails only if the client has gone
	return nil
}

// begin returns the writer for the body of an answer.
func begin(w http.ResponseWriter, contentType string) io.Writer {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	return deadlineWriter{w}
}

// A deadlineWriter gives up on a client that has stopped reading, but not on a slow one.
type deadlineWriter struct{ w http.ResponseWriter }

func (d deadlineWriter) Write(p []byte) (n int, err error) {
	for part := range slices.Chunk(p, bufferSize) {
		_ = http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(clientWait))
		written, err := d.w.Write(part)
		n += written
		if err != nil {
			return n, err
		}
	}
	return n, nil
}

func badRequest(format string, args ...any) error {
	return &api.Error{Status: http.StatusBadRequest, Message: fmt.Sprintf(format, args...)}
}

func refuse(w http.ResponseWriter, err error) {
	e := asAPIError(err)
	if wait, ok := errors.AsType[account.TooSoonError](err); ok {
		w.Header().Set("Retry-After", strconv.Itoa(wait.Seconds()))
	} else if e.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	body := begin(w, "application/json")
	w.WriteHeader(e.Status)
	_ = json.NewEncoder(body).Encode(e) // fails only if the client has gone
}

func asAPIError(err error) *api.Error {
	if e, ok := errors.AsType[*api.Error](err); ok {
		return e
	}
	status := http.StatusConflict // the PLC, the device or the disk said no
	switch {
	case errors.Is(err, plan.ErrNoTag):
		status = http.StatusNotFound
	case errors.Is(err, bridge.ErrNoCore), errors.Is(err, bridge.ErrOutcomeUnknown):
		status = http.StatusServiceUnavailable
	case errors.As(err, new(account.TooSoonError)):
		status = http.StatusTooManyRequests
	}
	return &api.Error{Status: status, Message: err.Error()}
}
