package e2e

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/transfer"
)

func TestFileComesBackOrItsMissingBytesAreListed(t *testing.T) {
	t.Chdir(t.TempDir())
	const perPacket = 4000/8 - 22
	content := make([]byte, 3*perPacket-100)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(content)
	put(t, "sent", content)
	require.Zero(t, run(t, "send_file", "in=sent", "out=air.ci8", "repeat=1").code)
	require.Zero(t, run(t, "receive_file", "in=air.ci8", "out=copy").code)
	require.Equal(t, content, get(t, "copy"))

	air := get(t, "air.ci8")
	middle := len(air) / 2 &^ 3
	for name, c := range map[string]struct {
		samples []byte
		want    transfer.Range
	}{
		"a burst": {slices.Concat(air[:middle], bytes.Repeat([]byte{90}, 400), air[middle+400:]), transfer.Range{First: perPacket, Last: 2*perPacket - 1}},
		"a drop":  {slices.Concat(air[:middle], air[middle+400:]), transfer.Range{First: perPacket, Last: 2*perPacket - 1}},
		"no end":  {air[:middle], transfer.Range{First: perPacket, Last: int64(len(content) - 1)}},
	} {
		put(t, "air.ci8", c.samples)
		o := run(t, "receive_file", "in=air.ci8", "out=spoilt")
		require.Equal(t, 1, o.code, name)
		require.NoFileExists(t, "spoilt")
		var report struct {
			Results struct{ File transfer.Received }
		}
		require.NoError(t, json.Unmarshal([]byte(o.stdout), &report))
		require.Equal(t, []transfer.Range{c.want}, report.Results.File.Missing, name)
	}
}

func TestImpairedWithEverythingOffIsLoopback(t *testing.T) {
	want := run(t, "loopback", "frames=5", "snr_db=18").counts(t)
	require.Positive(t, want.BitErrors)
	require.Equal(t, want, run(t, "impaired", "frames=5", "snr_db=18", "carrier_hz=0", "clock_ppm=0", "dc_db=-inf", "adc_bits=0").counts(t))
}

func TestZMQFlowgraphsTalkToEachOther(t *testing.T) {
	t.Chdir(t.TempDir())
	const address = "address=ipc://a,ipc://b"
	sent := make(chan outcome)
	go func() { sent <- run(t, "zmq_tx", address, "frames=3") }()
	received := run(t, "zmq_rx", address, "frames=3")
	require.Zero(t, (<-sent).code)
	require.Equal(t, counts{Found: 3}, received.counts(t))
}
