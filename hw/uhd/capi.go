package uhd

import "unsafe"

// The types and functions below mirror UHD's C headers. A test compiles each
// declaration against those headers.

type (
	status uint32 // uhd_error: 0 is success

	usrpHandle    uintptr
	rxHandle      uintptr
	txHandle      uintptr
	rxMetadata    uintptr
	txMetadata    uintptr
	asyncMetadata uintptr
	stringVector  uintptr
	metaRange     uintptr
	sensorValue   uintptr
	subdevSpec    uintptr

	rxCode    uint32
	asyncCode uint32

	rxBuffers []unsafe.Pointer
	txBuffers []unsafe.Pointer
)

const (
	rxNone        rxCode = 0
	rxTimeout     rxCode = 1
	rxLate        rxCode = 2
	rxBrokenChain rxCode = 4
	rxOverflow    rxCode = 8

	asyncBurstAck          asyncCode = 1
	asyncUnderflow         asyncCode = 2
	asyncSequence          asyncCode = 4
	asyncLate              asyncCode = 8
	asyncUnderflowInPacket asyncCode = 16
	asyncSequenceInBurst   asyncCode = 32

	startContinuous = 'a'
	stopContinuous  = 'o'
	tuneAuto        = 'A'
	tuneManual      = 'M'
)

type streamArgs struct {
	cpuFormat *byte `c:"cpu_format"`
	otwFormat *byte `c:"otw_format"`
	args      *byte `c:"args"`
	channels  *uint `c:"channel_list"`
	count     int32 `c:"n_channels"`
}

type streamCommand struct {
	mode     uint32  `c:"stream_mode"`
	_        uint    `c:"num_samps"`
	now      bool    `c:"stream_now"`
	seconds  int64   `c:"time_spec_full_secs"`
	fraction float64 `c:"time_spec_frac_secs"`
}

type tuneRequest struct {
	target    float64 `c:"target_freq"`
	rfPolicy  uint32  `c:"rf_freq_policy"`
	rf        float64 `c:"rf_freq"`
	dspPolicy uint32  `c:"dsp_freq_policy"`
	_         float64 `c:"dsp_freq"`
	args      *byte   `c:"args"`
}

type tuneResult struct {
	_  float64 `c:"clipped_rf_freq"`
	_  float64 `c:"target_rf_freq"`
	rf float64 `c:"actual_rf_freq"`
	_  float64 `c:"target_dsp_freq"`
	_  float64 `c:"actual_dsp_freq"`
}

// commonCalls are the functions that serve both directions. Each tag is the
// C name without its "uhd_".
type commonCalls struct {
	LastError func(out []byte, size uint) status               `c:"get_last_error"`
	Find      func(args string, out *stringVector) status      `c:"usrp_find"`
	Make      func(h *usrpHandle, args string) status          `c:"usrp_make"`
	Free      func(h *usrpHandle) status                       `c:"usrp_free"`
	USRPError func(h usrpHandle, out []byte, size uint) status `c:"usrp_last_error"`

	Boards           func(h usrpHandle, out *uint) status                                 `c:"usrp_get_num_mboards"`
	BoardName        func(h usrpHandle, board uint, out []byte, size uint) status         `c:"usrp_get_mboard_name"`
	BoardSensor      func(h usrpHandle, name string, board uint, out *sensorValue) status `c:"usrp_get_mboard_sensor"`
	BoardSensorNames func(h usrpHandle, board uint, out *stringVector) status             `c:"usrp_get_mboard_sensor_names"`
	MasterClock      func(h usrpHandle, board uint, out *float64) status                  `c:"usrp_get_master_clock_rate"`
	SetClockSource   func(h usrpHandle, source string, board uint) status                 `c:"usrp_set_clock_source"`
	ClockSource      func(h usrpHandle, board uint, out []byte, size uint) status         `c:"usrp_get_clock_source"`
	ClockSources     func(h usrpHandle, board uint, out *stringVector) status             `c:"usrp_get_clock_sources"`
	SetTimeSource    func(h usrpHandle, source string, board uint) status                 `c:"usrp_set_time_source"`
	TimeSource       func(h usrpHandle, board uint, out []byte, size uint) status         `c:"usrp_get_time_source"`
	TimeSources      func(h usrpHandle, board uint, out *stringVector) status             `c:"usrp_get_time_sources"`
	TimeNow          func(h usrpHandle, board uint, seconds *int64, frac *float64) status `c:"usrp_get_time_now"`
	TimeLastPPS      func(h usrpHandle, board uint, seconds *int64, frac *float64) status `c:"usrp_get_time_last_pps"`
	SetTimeNextPPS   func(h usrpHandle, seconds int64, frac float64, board uint) status   `c:"usrp_set_time_next_pps"`

	MakeStrings func(h *stringVector) status                                   `c:"string_vector_make"`
	FreeStrings func(h *stringVector) status                                   `c:"string_vector_free"`
	StringCount func(h stringVector, out *uint) status                         `c:"string_vector_size"`
	StringAt    func(h stringVector, index uint, out []byte, size uint) status `c:"string_vector_at"`
	MakeRange   func(h *metaRange) status                                      `c:"meta_range_make"`
	FreeRange   func(h *metaRange) status                                      `c:"meta_range_free"`
	RangeStart  func(h metaRange, out *float64) status                         `c:"meta_range_start"`
	RangeStop   func(h metaRange, out *float64) status                         `c:"meta_range_stop"`
	RangeStep   func(h metaRange, out *float64) status                         `c:"meta_range_step"`
	MakeSensor  func(h *sensorValue) status                                    `c:"sensor_value_make"`
	FreeSensor  func(h *sensorValue) status                                    `c:"sensor_value_free"`
	SensorBool  func(h sensorValue, out *bool) status                          `c:"sensor_value_to_bool"`
	MakeSubdev  func(h *subdevSpec, markup string) status                      `c:"subdev_spec_make"`
	FreeSubdev  func(h *subdevSpec) status                                     `c:"subdev_spec_free"`
	SubdevText  func(h subdevSpec, out []byte, size uint) status               `c:"subdev_spec_to_string"`

	MakeRx          func(h *rxHandle) status                                  `c:"rx_streamer_make"`
	FreeRx          func(h *rxHandle) status                                  `c:"rx_streamer_free"`
	RxStream        func(h usrpHandle, args *streamArgs, out rxHandle) status `c:"usrp_get_rx_stream"`
	RxCommand       func(h rxHandle, command *streamCommand) status           `c:"rx_streamer_issue_stream_cmd"`
	RxError         func(h rxHandle, out []byte, size uint) status            `c:"rx_streamer_last_error"`
	MakeRxMetadata  func(h *rxMetadata) status                                `c:"rx_metadata_make"`
	FreeRxMetadata  func(h *rxMetadata) status                                `c:"rx_metadata_free"`
	RxCode          func(h rxMetadata, out *rxCode) status                    `c:"rx_metadata_error_code"`
	RxOutOfSequence func(h rxMetadata, out *bool) status                      `c:"rx_metadata_out_of_sequence"`
	RxTime          func(h rxMetadata, seconds *int64, frac *float64) status  `c:"rx_metadata_time_spec"`

	Recv func(h rxHandle, lanes rxBuffers, n uint, md *rxMetadata, timeout float64, onePacket bool, out *uint) status `c:"rx_streamer_recv"`

	MakeTx         func(h *txHandle) status                                                 `c:"tx_streamer_make"`
	FreeTx         func(h *txHandle) status                                                 `c:"tx_streamer_free"`
	TxStream       func(h usrpHandle, args *streamArgs, out txHandle) status                `c:"usrp_get_tx_stream"`
	TxError        func(h txHandle, out []byte, size uint) status                           `c:"tx_streamer_last_error"`
	FreeTxMetadata func(h *txMetadata) status                                               `c:"tx_metadata_free"`
	MakeAsync      func(h *asyncMetadata) status                                            `c:"async_metadata_make"`
	FreeAsync      func(h *asyncMetadata) status                                            `c:"async_metadata_free"`
	AsyncCode      func(h asyncMetadata, out *asyncCode) status                             `c:"async_metadata_event_code"`
	AsyncChannel   func(h asyncMetadata, out *uint) status                                  `c:"async_metadata_channel"`
	AsyncTime      func(h asyncMetadata, seconds *int64, frac *float64) status              `c:"async_metadata_time_spec"`
	RecvAsync      func(h txHandle, md *asyncMetadata, timeout float64, valid *bool) status `c:"tx_streamer_recv_async_msg"`

	MakeTxMetadata func(h *txMetadata, timed bool, seconds int64, frac float64, start, end bool) status         `c:"tx_metadata_make"`
	Send           func(h txHandle, lanes txBuffers, n uint, md *txMetadata, timeout float64, out *uint) status `c:"tx_streamer_send"`
}

// sideCalls are the functions that exist twice, with "rx" or "tx" for the star.
type sideCalls struct {
	SetSubdev      func(h usrpHandle, spec subdevSpec, board uint) status                   `c:"usrp_set_*_subdev_spec"`
	Subdev         func(h usrpHandle, board uint, out subdevSpec) status                    `c:"usrp_get_*_subdev_spec"`
	Channels       func(h usrpHandle, out *uint) status                                     `c:"usrp_get_*_num_channels"`
	SetRate        func(h usrpHandle, rate float64, channel uint) status                    `c:"usrp_set_*_rate"`
	Rate           func(h usrpHandle, channel uint, out *float64) status                    `c:"usrp_get_*_rate"`
	Rates          func(h usrpHandle, channel uint, out metaRange) status                   `c:"usrp_get_*_rates"`
	Tune           func(h usrpHandle, r *tuneRequest, channel uint, out *tuneResult) status `c:"usrp_set_*_freq"`
	Frequency      func(h usrpHandle, channel uint, out *float64) status                    `c:"usrp_get_*_freq"`
	FrequencyRange func(h usrpHandle, channel uint, out metaRange) status                   `c:"usrp_get_*_freq_range"`
	SetGain        func(h usrpHandle, gain float64, channel uint, stage string) status      `c:"usrp_set_*_gain"`
	Gain           func(h usrpHandle, channel uint, stage string, out *float64) status      `c:"usrp_get_*_gain"`
	GainRange      func(h usrpHandle, stage string, channel uint, out metaRange) status     `c:"usrp_get_*_gain_range"`
	SetAntenna     func(h usrpHandle, antenna string, channel uint) status                  `c:"usrp_set_*_antenna"`
	Antenna        func(h usrpHandle, channel uint, out []byte, size uint) status           `c:"usrp_get_*_antenna"`
	Antennas       func(h usrpHandle, channel uint, out *stringVector) status               `c:"usrp_get_*_antennas"`
	SetBandwidth   func(h usrpHandle, hertz float64, channel uint) status                   `c:"usrp_set_*_bandwidth"`
	Bandwidth      func(h usrpHandle, channel uint, out *float64) status                    `c:"usrp_get_*_bandwidth"`
	Sensor         func(h usrpHandle, name string, channel uint, out *sensorValue) status   `c:"usrp_get_*_sensor"`
	SensorNames    func(h usrpHandle, channel uint, out *stringVector) status               `c:"usrp_get_*_sensor_names"`
}
