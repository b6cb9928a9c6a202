// Package usrp holds what the radio blocks and the commands know about
// USRPs beyond streaming: their device arguments and their needs of the host.
package usrp

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/hw/sim"
	"github.com/smflow/smflow/hw/uhd"
)

// Driver returns the driver that serves the device arguments.
func Driver(args string) hw.Driver {
	if sim.Named(args) {
		return sim.Driver{}
	}
	return uhd.Driver{}
}

// identifying are the keys by which UHD tells radios apart. Each may carry
// the number of a board, as in addr0.
var identifying = []string{"addr", "mgmt_addr", "serial", "name", "resource", "type", "product"}

// CheckArgs refuses device arguments that name no radio, for which UHD would
// take the first that answers its broadcast.
func CheckArgs(args string) error {
	const cure = `give "addr0=192.168.10.2,addr1=192.168.10.3" or the like (smflow radios lists them), or "sim" for a simulated radio`
	switch {
	case strings.ContainsRune(args, 0):
		return errors.New("device arguments cannot hold a NUL character")
	case sim.Named(args):
		_, err := sim.Driver{}.Find(args)
		return err
	case strings.TrimSpace(args) == "":
		return errors.New("no radio is named; " + cure)
	}
	for key, value := range pairs(args) {
		if value != "" && slices.Contains(identifying, key) {
			return nil
		}
	}
	if _, err := netip.ParseAddr(args); err == nil {
		return fmt.Errorf("%q lacks its key; write \"addr=%s\"", args, args)
	}
	return fmt.Errorf("%q names no radio; %s", args, cure)
}

// Boards returns how many boards the device arguments name.
func Boards(args string) int {
	if sim.Named(args) {
		return 2
	}
	numbers := map[string]bool{}
	for pair := range strings.SplitSeq(args, ",") {
		key, _, _ := strings.Cut(pair, "=")
		key = strings.TrimSpace(key)
		if name := strings.TrimRight(key, "0123456789"); name != key && slices.Contains(identifying, name) {
			numbers[key[len(name):]] = true
		}
	}
	return max(1, len(numbers))
}

// SimulatedKeys returns those of the keys that the arguments give a simulated radio.
func SimulatedKeys(args string, keys []string) (given []string) {
	for key := range pairs(args) {
		if sim.Named(args) && slices.Contains(keys, key) {
			given = append(given, key)
		}
	}
	return given
}

// pairs yields the keys of device arguments, without board numbers, and their values.
func pairs(args string) func(func(key, value string) bool) {
	return func(yield func(string, string) bool) {
		for pair := range strings.SplitSeq(args, ",") {
			key, value, _ := strings.Cut(pair, "=")
			if !yield(strings.TrimRight(strings.TrimSpace(key), "0123456789"), strings.TrimSpace(value)) {
				return
			}
		}
	}
}

// FirstChannels returns the channels 0 to n-1.
func FirstChannels(n int) []int {
	channels := make([]int, n)
	for i := range channels {
		channels[i] = i
	}
	return channels
}
