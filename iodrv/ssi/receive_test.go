package ssi_test

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/iodrv"
)

func TestEveryFormatReachesItsTags(t *testing.T) {
	r := connect(t, `Formats: "20=4", InvalidMask: 16#0100`,
		"name: count, address: 1.255.3.4.1.0",
		"name: flags, address: 1.255.3.4.1.0, index: messageStatus",
		"name: scaled, address: 2.255.3.4.1.0, type: REAL, scale: 0.1",
		"name: small, address: 2.255.3.4.1.0, type: USINT",
		"name: tap, address: 3.255.3.4.1.0",
		"name: contact, address: 3.255.3.4.1.0, index: 2",
		"name: real, address: 20.255.3.4.1.0",
		"name: high, address: 20.255.3.4.1.0, type: BOOL, threshold: 1",
		"name: limits, address: 5.255.3.4.1.0, index: 21, type: INT",
		"name: link, address: 6.255.3.4.1.0, type: ULINT, order: DCBA",
		"name: text, address: 7.255.3.4.1.0",
		"name: data, address: 8.255.3.4.1.0",
		"name: a, address: 9.255.3.4.1.0, type: 'ARRAY[0..5] OF BOOL'",
		"name: b, address: 9.255.3.4.1.0, index: 6, type: 'ARRAY[0..5] OF BOOL'",
		"name: sw, address: 10.255.3.4.1.0, index: 20, type: 'ARRAY[0..3] OF USINT'",
		"name: all, address: 10.255.3.4.1.0, index: 30, type: UINT",
		"name: fb, address: 11.255.3.4.1.0, index: 22, type: USINT",
		"name: sl, address: 12.255.3.4.1.0, index: 3")
	r.send(from("3400 0000 01 01 78563412"), frame(2, "0f000080"), frame(3, "1302"), from("0000 0000 04 14 0000c03f"),
		frame(5, "e8030080 0b 02"), frame(6, "0201000000000000"), frame(7, "4869"), frame(8, "4f4b000000000000"),
		frame(9, "41f8"), frame(10, "e400 0800"), frame(11, "2184 0000"), frame(12, "08"))
	r.await("count=305419896 flags=52 scaled=-1.5 small=0! tap=19 contact=TRUE real=1.5 high=TRUE limits=43 link=258 text='Hi' data='OK' " +
		"a[0]=TRUE a[1]=FALSE b[0]=TRUE b[1]=FALSE b[5]=TRUE sw[0]=0 sw[1]=0! sw[2]=2 sw[3]=3 all=0! fb=4 sl=TRUE")
	if names := r.Config.Channels[r.Channel("sw[2]")].Enum; len(names) != 4 || names[2].Name != "intermediate" {
		t.Errorf("a double message has the names %v", names)
	}

	r.send(from("0000 0001 01 01 00000000"), frame(10, "e400 0000"), "0e00 21 ff03040103 0000 0000 03 03 0700")
	r.await("count=305419896! flags=0 sw[1]=1 all=228 tap=7")
}

func TestATimedMessageGivesItsTime(t *testing.T) {
	// A zone in which it is just after midnight.
	now := time.Now().UTC()
	zone := time.FixedZone("", -now.Hour()*3600-now.Minute()*60)
	r := connect(t, fmt.Sprintf("TimeZone: %q", now.In(zone).Format("-07:00")), "name: f, address: 104.255.3.4.1.0", "name: n, address: 1.255.3.4.1.0")
	midnight := now.Truncate(time.Minute)
	for clock, want := range map[string]time.Time{
		"f401 3b 3b 17": midnight.Add(-500 * time.Millisecond),
		"0000 02 00 00": midnight.Add(2 * time.Second),
	} {
		r.send(frame(104, clock+"0000c03f"), frame(1, "01000000"))
		r.Until("the time "+clock, func() bool { return r.In.Sample(0).Time == want.UnixNano() })
	}
	r.await("n=1")
	if r.In.Sample(1).Time < now.UnixNano() {
		t.Error("a message without a time did not get that of its arrival")
	}
}

func TestBadFramesChangeNoTag(t *testing.T) {
	r := connect(t, "", "name: n, address: 1.255.3.4.1.0", "name: end, address: 2.255.3.4.1.0")
	stream := unhex(t, frame(1, "01000000"),
		"1000 22 ff03040100 0000 0000 01 01 63000000",
		from("0000 0000 65 01 1503 38 22 18 63000000"),
		from("0000 0000 04 01 63000000"),
		frame(0, "0102"), frame(100, ""), frame(4, "00000000"),
		"1100 21 ff03040100 0000 0000 01 01 63000000",
		frame(2, "07000000"))
	for i := range stream {
		_, err := r.peer.Write(stream[i : i+1])
		check(t, err)
	}
	r.await("end=7 n=1 comm.connected=TRUE")
	if got := fmt.Sprint(r.count("malformed"), r.count("errors"), r.count("system"), r.count("unmapped")); got != "4 4 2 1" {
		t.Errorf("malformed, errors, system and unmapped are %s", got)
	}
}

func TestAFaultIsLoggedOnceAndEndlessNoiseEndsTheConnection(t *testing.T) {
	l := listen(t)
	var log bytes.Buffer
	plc, _ := run(t, slog.NewTextHandler(&log, nil), l, "name: n, address: 1.255.3.4.1.0")
	conn, err := l.Accept()
	check(t, err)
	defer conn.Close()
	_, err = conn.Write(bytes.Repeat(unhex(t, "0010 21 ff03040100 0000 0000 01 01 63000000"), 300))
	check(t, err)
	again, err := l.Accept()
	check(t, err)
	defer again.Close()
	plc.Close(t.Context())
	if text := log.String(); strings.Count(text, "00 10 21 FF 03 04 01 00") != 1 || !strings.Contains(text, "check the address, and BigEndian") {
		t.Errorf("the log is:\n%s", text)
	}
}

func TestOverloadKeepsTheLastValueAndAPulse(t *testing.T) {
	t.Parallel()
	r := connect(t, "", "name: n, address: 1.255.3.4.1.0", "name: trip, address: 9.255.3.4.1.0")
	const values, pulses = 5000, 10
	frames := []string{frame(9, "0000 0000")}
	for range pulses {
		frames = append(frames, frame(9, "0100 0000"), frame(9, "0000 0000"))
	}
	for n := 1; n <= values; n++ {
		frames = append(frames, frame(1, fmt.Sprintf("%02x%02x0000", n&255, n>>8)))
	}
	r.send(frames...)
	testenv.Eventually(t, "all frames", func() bool { return r.count("received") == uint64(len(frames)) })
	r.await(fmt.Sprint("trip=TRUE n=", values))
	r.await("trip=FALSE")
	r.await(fmt.Sprint("comm.lost=", len(frames)-3)) // all but the three that were seen
}

func TestACommandThatArrivesIsAPulse(t *testing.T) {
	t.Parallel()
	r := connect(t, "", "name: c, address: 13.255.3.4.1.0, index: 2, type: 'ARRAY[2..3] OF BOOL', direction: input")
	r.await("c[2]=FALSE c[3]=FALSE")
	r.send(frame(13, "02 7f"), frame(13, "02 04"), frame(13, "03 04")) // 310 s, which 50 ms may not overwrite
	r.await("c[3]=TRUE")
	r.await("c[2]=TRUE c[3]=FALSE")
	r.send(frame(13, "02 84"))
	r.await("c[2]=FALSE")
}

func TestALostPeerMakesItsPointsBad(t *testing.T) {
	t.Parallel()
	r := connect(t, "", "name: n, address: 1.255.3.4.1.0")
	r.send(frame(1, "05000000"), "1000 21 ff03")
	r.await("n=5")
	r.peer.Close()
	r.await("n=5!")
	r.accept()
	r.send(frame(1, "05000000"))
	r.await("n=5 comm.connected=TRUE")
	if r.count("malformed") != 0 {
		t.Error("half a frame outlived its connection")
	}
}

func TestAliveInBothDirections(t *testing.T) {
	t.Parallel()
	r := connect(t, "AliveAddress: 13.255.3.4.1.0, AliveCommand: 9, AliveInterval: 20ms, AliveTimeout: 400ms", "name: n, address: 1.255.3.4.1.0")
	r.send(frame(1, "05000000"))
	for range 30 { // longer than the timeout
		r.expect(frame(13, "09 08"))
		r.send(frame(13, "00 08"))
	}
	r.await("n=5")
	r.await("n=5! comm.connected=FALSE")
	if _, message := r.Status(); !strings.Contains(message, "sent nothing") {
		t.Errorf("it says %q", message)
	}
	r.accept()
	r.expect(frame(13, "09 08"))
	r.await("comm.connected=FALSE")
	r.send(frame(13, "00 08"))
	r.await("comm.connected=TRUE n=5!")
}

func TestListening(t *testing.T) {
	t.Parallel()
	l := listen(t)
	address := l.Addr().String()
	r := load(t, fmt.Sprintf("Listen: %q, Peer: 127.0.0.1, Timeout: 50ms", address), "name: n, address: 1.255.3.4.1.0")
	says := func(text string) {
		r.Until(text, func() bool {
			d, message := r.Status()
			return d == iodrv.Unreachable && strings.Contains(message, text)
		})
	}
	says("address already in use")
	l.Close()
	says("nobody has connected")

	stranger := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}
	r.use(stranger.Dial("tcp", address))
	_, err := io.ReadAll(r.peer) // until it is closed
	check(t, err)

	for n := 1; n <= 2; n++ { // the second connection replaces the first
		r.use(net.Dial("tcp", address))
		r.send(frame(1, fmt.Sprintf("%02x000000", n)))
		r.await(fmt.Sprint("n=", n))
	}
	r.peer.Close()
	r.await("n=2!")
	check(t, r.Write("comm.commandsDisabled", "true")) // while it waits for the peer
	r.Close()
	l, err = net.Listen("tcp", address)
	check(t, err)
	l.Close()
}

func TestTrafficDoesNotAllocate(t *testing.T) {
	testenv.SkipUnderRace(t)
	r := connect(t, "TimeZone: Europe/Vienna", "name: f, address: 104.255.3.4.1.0", "name: s, address: 7.255.3.4.1.0", "name: b, address: 9.255.3.4.1.0",
		"name: out, address: 101.255.3.4.1.0, direction: output")
	stream := unhex(t, frame(104, "1503 38 22 0c 0000c03f"), frame(7, "41"), frame(9, "0100 0000"), frame(7, "4242"), frame(9, "0000 0100"), frame(2, "00000000"))
	reply, received, rounds := make([]byte, 23), r.Connector.Counter("received"), uint64(0)
	testenv.NoAllocations(t, 100, func() {
		rounds++
		r.Out.Put(3, iodrv.Sample{Bits: rounds, Quality: iodrv.Good}, nil)
		_, err := r.peer.Write(stream)
		check(t, err)
		for r.Cycle(); received.Load() < 6*rounds || !r.Delivered(); r.Cycle() {
			time.Sleep(10 * time.Microsecond)
		}
		_, err = io.ReadFull(r.peer, reply)
		check(t, err)
	})
}
