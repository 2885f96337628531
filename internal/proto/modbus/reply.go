package modbus

import "errors"

// ErrMismatch is a reply that does not answer the request. Every [Mismatch] is one.
var ErrMismatch = errors.New("the reply does not match the request")

// A Mismatch names the field of a reply that is wrong, and the parameter of a
// station that tolerates it, if that can be done without risking a wrong value.
type Mismatch string //nolint:errname // it reads as Exception does

// The mismatches.
//
//nolint:errname // named for their fields
const (
	WrongTransaction Mismatch = "the reply has the wrong transaction id; if the device always does that, set IgnoreTransactionId: true"
	WrongProtocol    Mismatch = "the reply's protocol id is not 0; if the device always does that, set IgnoreProtocolId: true"
	WrongUnit        Mismatch = "the reply has the wrong unit; check Unit, and if the device always does that, set IgnoreUnit: true"
	WrongFunction    Mismatch = "the reply has the wrong function code; see takt trace, and check that no other master shares the line"
	WrongLength      Mismatch = "the reply's length is not that of its content; if the device always does that, set IgnoreLength: true"
	WrongByteCount   Mismatch = "the reply has the wrong byte count; if the device always does that, set IgnoreLength: true"
	WrongAmount      Mismatch = "the reply's byte count and length are not those of what was asked for; see takt trace, and try a lower MaxBlock"
	WrongWidth       Mismatch = "the reply's byte count is 4 for each register; if the device has registers of 32 bits, set RegisterSize: 4"
	WrongEcho        Mismatch = "the reply to a write does not echo its address and value or count; if the device always does that, set IgnoreEcho: true"
)

func (m Mismatch) Error() string { return string(m) }

// Is makes a Mismatch an [ErrMismatch].
func (m Mismatch) Is(target error) bool { return target == ErrMismatch }

// A Tolerance lists the fields that may be wrong in a reply. The zero value
// holds a device to the specification.
type Tolerance struct{ Transaction, Protocol, Unit, Length, Echo bool }

// replySize returns the size of the PDU that answers the request, as a refusal
// or not.
func (r *Request) replySize(refusal bool) int {
	switch {
	case refusal:
		return 2
	case r.Read.Count > 0:
		return 2 + r.ReadBytes()
	case r.Function == MaskWriteRegister:
		return 7
	}
	return 5
}

// ReadBytes returns how many bytes of data the request asks for.
func (r *Request) ReadBytes() int {
	size := r.Function.Table().Bytes(r.Read.Count)
	if r.Wide && !r.Function.Table().HoldsBits() {
		return 2 * size
	}
	return size
}

// measure returns the size that the PDU must have, of which it needs the first
// two bytes. framed is the size that its frame gives it.
//
// A read has its length in two places, the frame and the byte count. One of them
// may be tolerated as wrong. If both are, the data is not what was asked for,
// except that spare bytes after packed bits do no harm.
func (r *Request) measure(pdu []byte, framed int, t Tolerance) (size int, err error) {
	if Function(pdu[0])&^exceptionFlag != r.Function {
		return 0, WrongFunction
	}
	refusal := Function(pdu[0]) != r.Function
	size = r.replySize(refusal)
	count, asked := int(pdu[1]), size-2
	countIsRight := refusal || r.Read.Count == 0 || count == asked
	spareBits := r.Function.Table().HoldsBits() && count > asked
	switch {
	case countIsRight && framed == size:
	case !countIsRight && framed != size && !spareBits:
		if count == 2*asked && !r.Wide {
			return 0, WrongWidth
		}
		return 0, WrongAmount
	case t.Length:
	case countIsRight:
		return 0, WrongLength
	default:
		return 0, WrongByteCount
	}
	return size, nil
}

// ParseReply checks a reply's PDU against the request, in all that the protocol
// allows, and returns what was read. The error is an [Exception] or a [Mismatch].
func (r *Request) ParseReply(pdu []byte) (data []byte, err error) {
	return r.ParseTolerantly(pdu, Tolerance{})
}

// ParseTolerantly is [Request.ParseReply] for a device that gets some fields wrong.
func (r *Request) ParseTolerantly(pdu []byte, t Tolerance) (data []byte, err error) {
	if len(pdu) < 2 {
		return nil, WrongAmount
	}
	size, err := r.measure(pdu, len(pdu), t)
	switch {
	case err != nil:
		return nil, err
	case len(pdu) < size:
		return nil, WrongAmount
	case Function(pdu[0]) != r.Function:
		return nil, Exception(pdu[1])
	case r.Read.Count > 0:
		return pdu[2:size], nil
	}
	var echo [7]byte
	if !t.Echo && string(r.AppendReply(echo[:0], nil)) != string(pdu[:size]) {
		return nil, WrongEcho
	}
	return nil, nil
}

// Transaction returns the id of the TCP frame that begins b, and false until b
// holds as much as the shortest reply.
func Transaction(b []byte) (id uint16, ok bool) {
	if len(b) < tcpHeader+2 {
		return 0, false
	}
	return be.Uint16(b), true
}

// CutTCPReply is [Framing.Cut] for a frame that should answer the request. It
// goes by the request's size, so a wrong length is found without waiting for
// bytes that never come. After an error other than [ErrShort], nothing says
// where the next frame begins.
func (r *Request) CutTCPReply(b []byte, t Tolerance) (frame Frame, n int, err error) {
	id, ok := Transaction(b)
	if !ok {
		return Frame{}, 0, ErrShort
	}
	protocol, framed, pdu := be.Uint16(b[2:]), int(be.Uint16(b[4:]))-1, b[tcpHeader:]
	size, err := r.measure(pdu, framed, t)
	switch {
	case errors.Is(err, WrongFunction) && (protocol != 0 || framed > MaxPDU):
		return Frame{}, len(b), ErrGarbled
	case protocol != 0 && !t.Protocol:
		return Frame{}, len(b), WrongProtocol
	case err != nil:
		return Frame{}, len(b), err
	case len(pdu) < size:
		return Frame{}, 0, ErrShort
	}
	return Frame{ID: id, Unit: b[tcpHeader-1], PDU: pdu[:size]}, tcpHeader + size, nil
}

// maxSpare is how many bytes too many [Request.CutRTUReply] looks through.
const maxSpare = 8

// CutRTUReply is [Framing.Cut] for a device whose byte count cannot be trusted,
// or that adds spare bytes. The frame ends at the first checksum that is right,
// from the size that the request implies on.
func (r *Request) CutRTUReply(b []byte) (frame Frame, n int, err error) {
	if len(b) < 2 {
		return Frame{}, 0, ErrShort
	}
	shortest := 1 + r.replySize(Function(b[1]) > exceptionFlag) + 2
	for n = shortest; n <= shortest+maxSpare; n++ {
		if n > len(b) {
			return Frame{}, 0, ErrShort
		}
		frame, err = CutAtSilence(b[:n])
		if err == nil {
			return frame, n, nil
		}
	}
	return Frame{}, 1, ErrChecksum
}
