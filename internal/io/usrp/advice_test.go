package usrp

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/hw"
)

func TestAdviceSuitsTheRadio(t *testing.T) {
	for _, c := range []struct {
		advice, has, lacks string
	}{
		{Model("B210").ReceiveAdvice(hw.Overflow, 0), "num_recv_frames", "socket"},
		{Model("B210").ReceiveAdvice(hw.PacketLoss, time.Second), "num_recv_frames", "socket"},
		{Model("B210").TransmitAdvice(hw.Underflow), "num_send_frames", "Ethernet"},
		{Model("N210r4").ReceiveAdvice(hw.PacketLoss, time.Second), "rmem_max", "cable"},
		{Model("N210r4").ReceiveAdvice(hw.PacketLoss, 0), "sc8", "USB"},
		{Model("X310").ReceiveAdvice(hw.PacketLoss, 0), "cable", "sc8"},
		{Model("X310").TransmitAdvice(hw.PacketLoss), "lower rate", "sc8"},
		{Model("n310").TransmitAdvice(hw.Underflow), "out of step", "sc8"},
		{Model("NI-2974").TransmitAdvice(hw.Underflow), "out of step", "sc8"},
		{Model("N210r4").TransmitAdvice(hw.Underflow), "fell behind", "out of step"},
		{Model("X310").budget("eth0", 2000, gigabit).Detail, "lower rate", "sc8"},
	} {
		assert.Contains(t, c.advice, c.has)
		assert.NotContains(t, c.advice, c.lacks)
	}
}
