package usrp

import (
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/hw"
)

func fakeHost(t *testing.T) Host {
	root := t.TempDir()
	require.NoError(t, os.CopyFS(root, fstest.MapFS{
		"proc/sys/net/core/rmem_max": {Data: []byte("212992\n")},
		"proc/sys/net/core/wmem_max": {Data: []byte("1048576\n")},
		"sys/class/net/eth0/speed":   {Data: []byte("1000\n")},
		"sys/class/net/eth1/speed":   {Data: []byte("10000\n")},
	}))
	return Host{Root: root, Subnets: []Subnet{
		{"eth0", netip.MustParsePrefix("192.168.10.1/24")}, {"eth1", netip.MustParsePrefix("192.168.20.1/24")},
	}}
}

func TestSocketBuffers(t *testing.T) {
	findings := fakeHost(t).SocketBuffers("N210r4", nil)
	require.Len(t, findings, 2)
	assert.Equal(t, Warning, findings[0].Verdict)
	assert.Contains(t, findings[0].Detail, "sysctl -w net.core.rmem_max=50000000")
	assert.Equal(t, OK, findings[1].Verdict)
	assert.Empty(t, Host{Root: t.TempDir()}.SocketBuffers("", nil))
}

// 20 ms of 10 Gb/s are 25 MB.
func TestLaterRadiosNeedBuffersForTheirLink(t *testing.T) {
	for _, model := range []Model{"X310", "n310", "x410", "NI-2974"} {
		for address, need := range map[string]string{"192.168.20.2": "25000000", "192.168.10.2": "2500000", "elsewhere": "25000000"} {
			send := fakeHost(t).SocketBuffers(model, []string{address})[1]
			assert.Equal(t, Warning, send.Verdict)
			assert.True(t, strings.HasSuffix(send.Detail, "wmem_max="+need), send.Detail)
		}
	}
	assert.Contains(t, fakeHost(t).SocketBuffers("", nil)[1].Detail, "on 10 GbE needs 25000000")
}

func TestAPairInOneSubnetTakesOneCable(t *testing.T) {
	for _, c := range []struct {
		slave, clock string
		warnings     int
	}{{"192.168.10.3", "mimo", 1}, {"192.168.20.2", "mimo", 0}, {"192.168.10.3", "external", 0}} {
		s := hw.Settings{Args: "addr0=192.168.10.2,addr1=" + c.slave, ClockSource: []string{"external", c.clock}}
		assert.Len(t, fakeHost(t).Cabling("N210r4", s), c.warnings, "%+v", c)
	}
}

// A channel of sc16 at 12.5 MS/s is 34,435 frames of 1538 bytes a second: 424 Mb/s.
func TestEthernetBudget(t *testing.T) {
	const shared, separate = "addr0=192.168.10.2, addr1=192.168.10.3", "type=x300,addr0=192.168.10.2,addr1=192.168.20.2"
	for _, c := range []struct {
		args, format string
		rate         float64
		verdicts     []Verdict
		first        string
	}{
		{shared, "sc16", 12.5e6, []Verdict{Warning}, "847 of 1000 Mb/s on eth0"},
		{shared, "sc8", 12.5e6, []Verdict{OK}, "424 of 1000"},
		{shared, "sc16", 25e6, []Verdict{Failure}, "1695 of 1000"},
		{separate, "sc16", 50e6, []Verdict{Failure, OK}, "1695 of 1000 Mb/s on eth0"},
		{"addr=192.168.30.2", "sc8", 1e6, []Verdict{Warning, OK}, `no interface is on the subnet of "192.168.30.2"`},
	} {
		findings := fakeHost(t).EthernetBudget("N210r4", Addresses(c.args), 2, c.rate, c.format)
		var verdicts []Verdict
		for _, f := range findings {
			verdicts = append(verdicts, f.Verdict)
		}
		require.Equal(t, c.verdicts, verdicts, "%+v", c)
		assert.Contains(t, findings[0].Detail, c.first)
	}
}

func TestArgsThatNameARadio(t *testing.T) {
	for _, args := range []string{"sim", "SIM, fading", "addr=192.168.10.2", "addr0=a, addr1=b", "serial=F5", "recv_buff_size=1e8,type=b200"} {
		assert.NoError(t, CheckArgs(args), args)
	}
	assert.Error(t, CheckArgs("x=\x00,addr=192.168.10.2"), "C would see only the part before the NUL")
}
