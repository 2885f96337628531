package procedure

import (
	"hash/crc32"

	"github.com/taktplc/takt/internal/proto/modbus"
)

// A checksum is the low size bytes of what its function gives.
type checksum struct {
	size int
	of   func([]byte) uint32
}

var checksums = map[string]checksum{
	"sum8":    {1, sum},
	"sum16":   {2, sum},
	"xor":     {1, xor},
	"lrc":     {1, func(b []byte) uint32 { return -sum(b) }},
	"modbus":  {2, func(b []byte) uint32 { return uint32(modbus.CRC(b)) }},
	"ccitt16": {2, func(b []byte) uint32 { return ccitt(0xffff, b) }},
	"xmodem":  {2, func(b []byte) uint32 { return ccitt(0, b) }},
	"crc32":   {4, crc32.ChecksumIEEE},
}

func sum(b []byte) (n uint32) {
	for _, c := range b {
		n += uint32(c)
	}
	return n
}

func xor(b []byte) (n uint32) {
	for _, c := range b {
		n ^= uint32(c)
	}
	return n
}

func ccitt(crc uint16, b []byte) uint32 {
	for _, c := range b {
		crc ^= uint16(c) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*0x1021
		}
	}
	return uint32(crc)
}

// appendSum appends the checksum of the bytes before it, less the first width
// and the last precision of them.
func (v *field) appendSum(dst, before []byte) []byte {
	before = before[min(v.width, len(before)):]
	before = before[:max(0, len(before)-max(v.precision, 0))]
	mask := uint64(1)<<(8*v.sum.size) - 1
	n := uint64(v.sum.of(before)) & mask
	if v.has('+') {
		weight := uint64(1)
		for weight*10 <= mask {
			weight *= 10
		}
		for ; weight > 0; weight /= 10 {
			dst = append(dst, '0'+byte(n/weight%10))
		}
		return dst
	}
	var raw [4]byte
	for _, c := range v.appendRaw(raw[:0], n, v.sum.size) {
		if v.has('0') {
			dst = append(dst, hexDigits[c>>4], hexDigits[c&15])
		} else {
			dst = append(dst, c)
		}
	}
	return dst
}
