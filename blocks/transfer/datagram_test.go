package transfer

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func from(datagrams [][]byte) func() []byte {
	return func() (next []byte) {
		if len(datagrams) > 0 {
			next, datagrams = datagrams[0], datagrams[1:]
		}
		return next
	}
}

// The packets are written out by hand from the docs.
func TestDatagramFormat(t *testing.T) {
	var p packer
	body, next := make([]byte, 18), from([][]byte{[]byte("ab"), {}, []byte("cdefg")})
	for _, want := range []string{
		"21" + "00000000" + "0000" + "0003" + "6162" + "0001" + "0006" + "636465",
		"21" + "00000002" + "0003" + "0006" + "6667" + "00000000000000",
		"21" + "00000003" + "0000" + "0000000000000000000000",
	} {
		p.pack(body, next)
		assert.Equal(t, want, hex.EncodeToString(body))
	}
}

func TestADatagramComesOutIfAndOnlyIfAllItsFramesDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		sent := make([][]byte, 40)
		for i := range sent {
			sent[i] = make([]byte, random.IntN([]int{4, 40, 1501}[random.IntN(3)]))
			for k := range sent[i] {
				sent[i][k] = byte(random.Uint32())
			}
		}
		first := int64(1<<32 - 20) // so that the numbers wrap
		p, u := packer{done: first}, unpacker{inStep: true, next: uint32(first)}
		body, next, chance := make([]byte, 18+random.IntN(600)), from(sent), random.Float64()/3
		want, got := slices.Clone(sent), [][]byte{}
		for more := true; more; {
			begin := p.done - first
			if more = p.pack(body, next); more && random.Float64() < chance {
				clear(want[begin : p.done-first+int64(min(p.offset, 1))])
				continue
			}
			u.unpack(body, func(datagram []byte) { got = append(got, append([]byte{}, datagram...)) })
		}
		want = slices.DeleteFunc(want, func(datagram []byte) bool { return datagram == nil })
		require.True(t, slices.EqualFunc(want, got, bytes.Equal))
		require.EqualValues(t, len(sent)-len(want), u.lost)
	}
}

func TestAnyPacketCanBeUnpacked(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var u unpacker
	for body, i := make([]byte, 30), 0; i < 20000; i++ {
		for k := range body {
			body[k] = byte(random.IntN(2) * random.IntN(2) * random.IntN(30))
		}
		u.unpack(body, func(datagram []byte) { require.LessOrEqual(t, len(datagram), maxDatagram) })
	}
}
