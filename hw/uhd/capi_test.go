package uhd

import (
	"fmt"
	"os"
	"os/exec"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/dev/uhdsim"
)

var cNames = map[string]string{
	"status": "uhd_error", "usrpHandle": "uhd_usrp_handle",
	"rxHandle": "uhd_rx_streamer_handle", "txHandle": "uhd_tx_streamer_handle",
	"rxMetadata": "uhd_rx_metadata_handle", "txMetadata": "uhd_tx_metadata_handle", "asyncMetadata": "uhd_async_metadata_handle",
	"stringVector": "uhd_string_vector_handle", "metaRange": "uhd_meta_range_handle",
	"sensorValue": "uhd_sensor_value_handle", "subdevSpec": "uhd_subdev_spec_handle",
	"rxCode": "uhd_rx_metadata_error_code_t", "asyncCode": "uhd_async_metadata_event_code_t",
	"rxBuffers": "void**", "txBuffers": "const void**",
	"streamArgs": "uhd_stream_args_t", "streamCommand": "const uhd_stream_cmd_t",
	"tuneRequest": "uhd_tune_request_t", "tuneResult": "uhd_tune_result_t",
	"string": "const char*", "uint8": "char", "uint": "size_t", "bool": "bool", "float64": "double",
	"int64": "int64_t", "int32": "int", "uint32": "unsigned",
}

func cType(t reflect.Type) string {
	if t.Name() == "" {
		return cType(t.Elem()) + "*"
	}
	return cNames[t.Name()]
}

// The C compiler is the judge, and nothing here loads the library.
func TestDeclarationsMatchUHDsHeaders(t *testing.T) {
	compiler := testenv.Program(t, "gcc", "gcc")
	if _, err := os.Stat(uhdsim.Header); err != nil {
		testenv.Missing(t, "UHD's headers are not installed (Debian package libuhd-dev)")
	}
	var program strings.Builder
	program.WriteString("#include <stddef.h>\n#include <uhd.h>\n")
	claim := func(format string, args ...any) {
		fmt.Fprintf(&program, "_Static_assert(%s, \"\");\n", fmt.Sprintf(format, args...))
	}
	functions := func(calls reflect.Type, side string) {
		for field := range calls.Fields() {
			var parameters []string
			for parameter := range field.Type.Ins() {
				parameters = append(parameters, cType(parameter))
			}
			claim("__builtin_types_compatible_p(__typeof__(%s), %s(%s))",
				symbolName(field, side), cType(field.Type.Out(0)), strings.Join(parameters, ", "))
		}
	}
	functions(reflect.TypeFor[commonCalls](), "")
	functions(reflect.TypeFor[sideCalls](), "rx")
	functions(reflect.TypeFor[sideCalls](), "tx")
	for _, value := range []any{streamArgs{}, streamCommand{}, tuneRequest{}, tuneResult{}, status(0), rxCode(0), asyncCode(0)} {
		goType := reflect.TypeOf(value)
		claim("sizeof(%s) == %d", cType(goType), goType.Size())
		if goType.Kind() != reflect.Struct {
			continue
		}
		for field := range goType.Fields() {
			claim("offsetof(%s, %s) == %d", cType(goType), field.Tag.Get("c"), field.Offset)
			claim("__builtin_types_compatible_p(__typeof__(((%s*)0)->%s), %s)", cType(goType), field.Tag.Get("c"), cType(field.Type))
		}
	}
	const rx, async = "UHD_RX_METADATA_ERROR_CODE_", "UHD_ASYNC_METADATA_EVENT_CODE_"
	for name, value := range map[string]any{
		rx + "NONE": rxNone, rx + "TIMEOUT": rxTimeout, rx + "LATE_COMMAND": rxLate,
		rx + "BROKEN_CHAIN": rxBrokenChain, rx + "OVERFLOW": rxOverflow,
		async + "BURST_ACK": asyncBurstAck, async + "UNDERFLOW": asyncUnderflow, async + "UNDERFLOW_IN_PACKET": asyncUnderflowInPacket, async + "TIME_ERROR": asyncLate,
		async + "SEQ_ERROR": asyncSequence, async + "SEQ_ERROR_IN_BURST": asyncSequenceInBurst,
		"UHD_STREAM_MODE_START_CONTINUOUS": startContinuous, "UHD_STREAM_MODE_STOP_CONTINUOUS": stopContinuous,
		"UHD_TUNE_REQUEST_POLICY_AUTO": tuneAuto, "UHD_TUNE_REQUEST_POLICY_MANUAL": tuneManual,
	} {
		claim("%s == %d", name, value)
	}
	check := exec.Command(compiler, "-fsyntax-only", "-x", "c", "-")
	check.Stdin = strings.NewReader(program.String())
	output, err := check.CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestMissingLibrarySaysWhatToInstall(t *testing.T) {
	_, err := loadFirst([]string{t.TempDir() + "/libuhd.so"})
	require.ErrorContains(t, err, "apt install uhd-host")
	assert.ErrorContains(t, err, libraryVariable)
}

func TestTimeSurvivesSplitting(t *testing.T) {
	const gpsEra = 1_800_000_000 * time.Second
	for _, at := range []time.Duration{0, 80, time.Second - 1, gpsEra + 123_456_789} {
		assert.Equal(t, at, joinTime(splitTime(at)))
	}
}

func TestReceiveCodes(t *testing.T) {
	for code, want := range map[rxCode]hw.Event{0: hw.None, 1: hw.Timeout, 2: hw.Late, 4: hw.Late, 8: hw.Overflow, 12: hw.PacketLoss, 15: hw.PacketLoss} {
		assert.Equal(t, want, receiveEvent(code, false), "code %d", code)
	}
	assert.Equal(t, hw.PacketLoss, receiveEvent(8, true))
}
