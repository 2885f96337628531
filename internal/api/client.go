package api

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"syscall"

	"github.com/taktplc/takt/internal/sys/unixsock"
)

// ErrNotRunning is in the chain of a Client's error when no PLC listens.
var ErrNotRunning = errors.New("no PLC is running")

// ErrInterrupted is a Client's error when the connection broke before the
// answer was complete. A stream can simply be opened again.
var ErrInterrupted = errors.New("the connection to the PLC broke before it had answered; see `takt status`")

// A Client calls the API. It is safe for concurrent use. When the PLC says no,
// the error is an [*Error]. A request lasts as long as its context allows.
type Client struct {
	base  string
	token string
	http  *http.Client
}

// Local returns a client of the PLC that runs on a state folder. It connects
// with each request, so the PLC need not be there yet.
func Local(stateDir string) *Client {
	return clientOver(func(ctx context.Context) (net.Conn, error) {
		conn, err := unixsock.Dial(ctx, Socket(stateDir))
		switch {
		case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, syscall.ENOTDIR):
			return nil, fmt.Errorf("%w on %s; start one with `takt run DIR`, or name its state folder with --state", ErrNotRunning, stateDir)
		case errors.Is(err, fs.ErrPermission):
			return nil, fmt.Errorf("you may not use %s; become the user who runs the PLC, or join that user's group", Socket(stateDir))
		}
		return conn, err
	})
}

// clientOver returns a client that gets its connections from dial.
func clientOver(dial func(context.Context) (net.Conn, error)) *Client {
	return &Client{base: "http://takt", http: &http.Client{Transport: &http.Transport{
		// A connection that was kept may lead to services that have since
		// died, and a write cannot safely be sent again.
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			conn, err := dial(ctx)
			if err != nil {
				return nil, dialError{err}
			}
			return conn, nil
		},
	}}}
}

// dialError tells a connection that was never made from one that broke.
type dialError struct{ error }

// Status returns the state of the PLC, its tasks and its devices.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return call[Status](ctx, c, http.MethodGet, "/status", nil)
}

// Tags returns the named tags, or with no names all. The name of a device
// stands for its tags, and * in a name for any text.
func (c *Client) Tags(ctx context.Context, names ...string) ([]Tag, error) {
	return call[[]Tag](ctx, c, http.MethodGet, "/tags?"+url.Values{"tag": names}.Encode(), nil)
}

// Watch calls each with the present values of the tags, named as for
// [Client.Tags], and then with their changes. It ends only with an error: the
// context's, each's, or that of the connection.
func (c *Client) Watch(ctx context.Context, names []string, each func(Changes) error) error {
	return stream(ctx, c, "/changes?"+url.Values{"tag": names}.Encode(), each)
}

// Set writes a literal to a tag, and returns the tag as it then is.
func (c *Client) Set(ctx context.Context, tag, value string) (Tag, error) {
	return call[Tag](ctx, c, http.MethodPost, "/set", Write{tag, value})
}

// Force overrides a tag with a literal, and returns the tag as it then is.
func (c *Client) Force(ctx context.Context, tag, value string) (Tag, error) {
	return call[Tag](ctx, c, http.MethodPost, "/force", Write{tag, value})
}

// Unforce releases a tag.
func (c *Client) Unforce(ctx context.Context, tag string) (Released, error) {
	return call[Released](ctx, c, http.MethodPost, "/unforce", Unforce{Tag: tag})
}

// UnforceAll releases every tag.
func (c *Client) UnforceAll(ctx context.Context) (Released, error) {
	return call[Released](ctx, c, http.MethodPost, "/unforce", Unforce{All: true})
}

// Start goes to RUN.
func (c *Client) Start(ctx context.Context) (Transition, error) {
	return call[Transition](ctx, c, http.MethodPost, "/start", nil)
}

// Stop goes to STOP, and returns when the devices have their stop values.
func (c *Client) Stop(ctx context.Context) (Transition, error) {
	return call[Transition](ctx, c, http.MethodPost, "/stop", nil)
}

// Reset goes from FAULT to STOP.
func (c *Client) Reset(ctx context.Context) (Transition, error) {
	return call[Transition](ctx, c, http.MethodPost, "/reset", nil)
}

// ResetCold is Reset that also gives every variable its initial value, retained ones too.
func (c *Client) ResetCold(ctx context.Context) (Transition, error) {
	return call[Transition](ctx, c, http.MethodPost, "/reset-cold", nil)
}

// Reload applies the project folder as it now is. If the project has mistakes,
// the [*Error] lists them and the running one is untouched.
func (c *Client) Reload(ctx context.Context) (Reloaded, error) {
	return call[Reloaded](ctx, c, http.MethodPost, "/reload", nil)
}

// Query reads tags from their devices now.
func (c *Client) Query(ctx context.Context, names ...string) ([]Tag, error) {
	return call[[]Tag](ctx, c, http.MethodPost, "/query", Query{names})
}

// Scan lists what answers on a bus.
func (c *Client) Scan(ctx context.Context, device string) ([]Found, error) {
	return call[[]Found](ctx, c, http.MethodPost, "/scan", Scan{device})
}

// ReadParameter asks a device's driver for a parameter.
func (c *Client) ReadParameter(ctx context.Context, device, name string) (Parameter, error) {
	return call[Parameter](ctx, c, http.MethodGet, "/parameter?"+url.Values{"device": {device}, "name": {name}}.Encode(), nil)
}

// WriteParameter changes a parameter, until the device is loaded again.
func (c *Client) WriteParameter(ctx context.Context, device, name, value string) (Parameter, error) {
	return call[Parameter](ctx, c, http.MethodPost, "/parameter", Parameter{device, name, value})
}

// Trace calls each with the frames of a device. It ends as [Client.Watch] does.
func (c *Client) Trace(ctx context.Context, device string, each func(Frame) error) error {
	return stream(ctx, c, "/trace?"+url.Values{"device": {device}}.Encode(), each)
}

// Catalogue lists the descriptions that the project can use.
func (c *Client) Catalogue(ctx context.Context) (Catalogue, error) {
	return call[Catalogue](ctx, c, http.MethodGet, "/catalogue", nil)
}

func call[T any](ctx context.Context, c *Client, method, route string, body any) (answer T, err error) {
	r, err := c.open(ctx, method, route, body)
	if err != nil {
		return answer, err
	}
	defer r.Close()
	data, err := io.ReadAll(r)
	if err != nil {
		return answer, broken(ctx)
	}
	err = decode(data, &answer)
	return answer, err
}

// stream reads server-sent events, each of which has one line of data. An
// event of the type "error" is the last.
func stream[T any](ctx context.Context, c *Client, route string, each func(T) error) error {
	r, err := c.open(ctx, http.MethodGet, route, nil)
	if err != nil {
		return err
	}
	defer r.Close()
	lines, failed := bufio.NewReader(r), false
	for {
		line, err := lines.ReadBytes('\n')
		if err != nil {
			return broken(ctx)
		}
		data, ok := bytes.CutPrefix(line, []byte("data: "))
		if !ok {
			failed = string(line) == "event: error\n"
			continue
		}
		if failed {
			return refusal(http.StatusGone, data)
		}
		var event T
		if err := decode(data, &event); err != nil {
			return err
		}
		if err := each(event); err != nil {
			return err
		}
	}
}

// open sends a request and returns the body of a successful answer.
func (c *Client) open(ctx context.Context, method, route string, body any) (io.ReadCloser, error) {
	var content bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&content).Encode(body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, c.base+Prefix+route, &content)
	if err != nil {
		return nil, err
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if dial, ok := errors.AsType[dialError](err); ok {
		return nil, dial.error
	} else if err != nil {
		return nil, broken(ctx)
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, broken(ctx)
	}
	return nil, refusal(response.StatusCode, data)
}

func refusal(status int, body []byte) *Error {
	e := &Error{Status: status}
	if json.Unmarshal(body, e) != nil || e.Message == "" {
		e.Message = fmt.Sprintf("the PLC answered %d %s", status, http.StatusText(status))
	}
	return e
}

func broken(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return ErrInterrupted
}

func decode(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	if err := d.Decode(into); err != nil {
		return fmt.Errorf("the PLC's answer makes no sense to this version of takt: %w", err)
	}
	return nil
}
