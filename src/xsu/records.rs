//! The global, replay and hardware records of a setup, in file order.

use crate::wire::gates::*;
use crate::wire::{Bool, CodedChannel, Double, Float, List, Text, Version, record};

record! {
    /// The global settings, up to the number of channel groups.
    #[brw(import(version: Version))]
    pub struct Globals {
        /// Code of the sampling frequency series.
        pub frequency_type: i16,
        /// 0 for 24 bits, 1 for 16.
        pub data_bits: i16,
        /// Code of what starts a recording.
        pub trigger_start_condition: i16,
        /// How many triggers to record.
        pub trigger_count: i16,
        /// When a timed recording starts.
        pub trigger_start_time: Double,
        /// Time between triggers.
        pub trigger_interval_time: i32,
        /// Code of how the duration is given.
        pub trigger_duration_type: i16,
        /// How long each recording lasts.
        pub trigger_duration_length: i32,
        /// The interval-to-trigger setting.
        pub interval_to_trigger: i16,
        /// Whether the panel is locked.
        #[br(if(version >= V1_01))]
        pub panel_lock: Option<Bool>,
        /// Code of the fan mode.
        #[br(if(version >= V1_01))]
        pub fan_mode: Option<i16>,
        /// Code of the i.LINK speed.
        pub ilink_speed: i16,
        /// The home directory in the options dialog.
        pub home_directory: Text,
        /// Code of the date format.
        #[br(if(version >= V1_10))]
        pub date_format: Option<i16>,
        /// The noise floor.
        pub noise_floor: Float,
        /// The FFT's power setting.
        pub fft_power: i16,
        /// Code of the FFT window.
        pub fft_window: i16,
        /// The FFT overlap.
        pub fft_overlap: i16,
        /// The fraction of an octave per band.
        pub octave_fraction: i16,
        /// Code of the averaging method.
        #[br(if(version >= V1_05))]
        pub cumulative_average_method: Option<i16>,
        /// The exponent of the average.
        #[br(if(version >= V1_05))]
        pub cumulative_exponent: Option<Float>,
        /// The decay time of the average.
        #[br(if(version >= V1_05))]
        pub cumulative_decay_time: Option<Float>,
        /// The most cumulative processes.
        #[br(if(version >= V1_04))]
        pub max_cumulative_processes: Option<i16>,
        /// Whether time data is recorded.
        #[br(if(version >= V1_19))]
        pub record_time_data: Option<Bool> = Some(Bool::TRUE),
        /// Whether frequency data is recorded.
        #[br(if(version >= V1_19))]
        pub record_frequency_data: Option<Bool>,
        /// The key that starts recording.
        #[br(if(version >= V1_04))]
        pub record_start_key: Option<u32>,
        /// The key that stops recording.
        #[br(if(version >= V1_04))]
        pub record_stop_key: Option<u32>,
        /// The keys' bounce time.
        #[br(if(version >= V1_04))]
        pub key_bounce_time: Option<u32>,
        /// Code of how data files are named.
        #[br(if(version >= V1_04))]
        pub data_naming: Option<i16>,
        /// How long auto-ranging listens.
        #[br(if(version >= V1_06))]
        pub auto_range_time: Option<Float>,
        /// Whether the matrix is saved.
        #[br(if(version >= V1_07))]
        pub save_matrix: Option<Bool>,
        /// The id of the selected channel group.
        #[br(if(version >= V1_06))]
        pub current_channel_group: Option<u32>,
    }

    /// The global settings after the number of channel groups.
    #[brw(import(version: Version))]
    pub struct Preferences {
        /// Code of how the time view freezes.
        pub time_freeze_mode: i16,
        /// How far the time view scrolls back.
        pub time_scroll_back: i16,
        /// Whether the microphone is on.
        #[br(if(version >= V1_13))]
        pub enable_microphone: Option<Bool>,
        /// Whether the front panel is locked.
        #[br(if(version >= V1_17))]
        pub lock_front_panel: Option<Bool>,
        /// Whether phase is shown in degrees.
        #[br(if(version >= V1_20))]
        pub phase_in_degrees: Option<Bool>,
    }

    /// The replay screen's settings.
    #[brw(import(version: Version))]
    pub struct Replay {
        /// The recording to replay.
        pub file_name: Text,
        /// Whether the microphone's data is replayed.
        pub microphone_data: Bool,
        /// The event to replay.
        pub event: i32,
        /// The taper.
        #[br(if(version >= V1_16))]
        pub taper: Option<i32>,
        /// What goes to which output.
        pub channels: List<ReplayChannel>,
    }

    /// One recorded channel, routed to an analogue output.
    pub struct ReplayChannel {
        /// The analogue output.
        pub output: CodedChannel,
        /// The channel in the recording.
        pub source: CodedChannel,
        /// The output level.
        pub output_level: i16,
        /// Code of the output range.
        pub output_range: i16,
        /// Code of the output rate.
        pub output_rate: i16,
    }

    /// A measurement group's settings, followed by its six modules.
    #[brw(import(version: Version))]
    pub struct Group {
        /// Its own position, 1 to 8.
        pub group_number: i16,
        /// Its name.
        pub name: Text,
        /// Its description.
        pub description: Text,
        /// Its logical id.
        pub logical_id: i16,
        /// Code of the sampling frequency series.
        pub frequency_type: i16,
        /// 0 for 24 bits, 1 for 16.
        pub data_bits: i16,
        /// Code of the trigger logic.
        #[br(if(version >= V1_08))]
        pub trigger_logic: Option<i16>,
        /// Whether it takes part in triggering.
        #[br(if(version >= V1_11))]
        pub trigger_member: Option<i16>,
        /// Code of the trigger logic between modules.
        #[br(if(version >= V1_11))]
        pub trigger_module_logic: Option<i16>,
        /// Code of the trigger logic between channels.
        #[br(if(version >= V1_11))]
        pub trigger_channel_logic: Option<i16>,
        /// Code of the trigger type.
        #[br(if(version >= V1_11))]
        pub trigger_type: Option<i16>,
        /// The trigger level.
        #[br(if(version >= V1_11))]
        pub trigger_level: Option<i16>,
        /// Code of the trigger slope.
        #[br(if(version >= V1_11))]
        pub trigger_slope: Option<i16>,
        /// The storage terminal's name.
        pub storage_terminal_name: Text,
        /// The storage terminal's description.
        pub storage_terminal_description: Text,
        /// Its modules.
        #[brw(args(version))]
        pub modules: [Module; 6],
    }

    /// A measurement module's settings, followed by its four channels.
    #[brw(import(version: Version))]
    pub struct Module {
        /// Its group's position, 1 to 8.
        pub group_number: i16,
        /// Its own position, 1 to 6.
        pub module_number: i16,
        /// Whether it is in use.
        #[br(if(version >= V1_03))]
        pub enabled: Option<Bool> = Some(Bool::TRUE),
        /// Its name.
        pub name: Text,
        /// Its description.
        pub description: Text,
        /// Code of the module type.
        pub module_type: i16,
        /// Code of the sampling frequency.
        pub sampling_frequency: i16,
        /// Code of the analogue input format.
        pub analog_input_format: i16,
        /// Code of the high-pass filter.
        pub high_pass_filter_type: i16,
        /// Code of the filter type.
        pub filter_type: i16,
        /// The filter's value.
        pub filter_value: i16,
        /// Code of the polarisation voltage.
        #[br(if(version >= V1_06))]
        pub polarization_voltage: Option<i16>,
        /// Pulse/FV: the high spread frequency.
        pub pulse_high_spread_frequency: i16,
        /// Pulse/FV: the low spread frequency.
        pub pulse_low_spread_frequency: i16,
        /// Pulse/FV: the interval time.
        pub pulse_interval_time: i16,
        /// Pulse/FV: the pulse divider.
        pub pulse_divide: i16,
        /// Pulse/FV: how many values are averaged.
        pub pulse_average_count: i16,
        /// Pulse/FV: chatter suppression.
        pub pulse_chatter_suppression: i16,
        /// Pulse/FV: stepless output.
        pub pulse_stepless: i16,
        /// Pulse/FV: dynamic forecast.
        pub pulse_dynamic_forecast: i16,
        /// The E-to-E source channel.
        #[br(if(version >= V1_06))]
        pub e_to_e_source: Option<CodedChannel>,
        /// Pulse/FV: code of the mode.
        #[br(if(version >= V1_13))]
        pub pulse_mode: Option<i16>,
        /// Pulse/FV: the number of channels.
        #[br(if(version >= V1_13))]
        pub pulse_channel_count: Option<i16>,
        /// Pulse/FV: the timer's resolution.
        #[br(if(version >= V1_13))]
        pub pulse_timer_resolution: Option<i16>,
        /// Pulse/FV: the highest speed.
        #[br(if(version >= V1_14))]
        pub pulse_max_rpm: Option<i16>,
        /// Pulse/FV: the lowest speed.
        #[br(if(version >= V1_14))]
        pub pulse_min_rpm: Option<i16>,
        /// Pulse/FV: pulses in one revolution.
        #[br(if(version >= V1_14))]
        pub pulses_per_revolution: Option<i16>,
        /// Code of the generator's waveform.
        #[br(if(version >= V1_21))]
        pub generator_type: Option<i16>,
        /// Code of the generator's sweep.
        #[br(if(version >= V1_21))]
        pub generator_sweep_type: Option<i16>,
        /// Code of the generator's burst.
        #[br(if(version >= V1_21))]
        pub generator_burst_type: Option<i16>,
        /// The length of a burst.
        #[br(if(version >= V1_21))]
        pub generator_burst_length: Option<u32>,
        /// The period of the bursts.
        #[br(if(version >= V1_21))]
        pub generator_burst_period: Option<u32>,
        /// Its channels.
        #[brw(args(version))]
        pub channels: [Channel; 4],
    }

    /// One input channel's settings.
    #[brw(import(version: Version))]
    pub struct Channel {
        /// Its group's position, 1 to 8.
        pub group_number: i16,
        /// Its module's position, 1 to 6.
        pub module_number: i16,
        /// Its own position, 1 to 4.
        pub channel_number: i16,
        /// Its name.
        pub name: Text,
        /// Its description.
        pub description: Text,
        /// The kind of transducer.
        #[br(if(version >= V1_02))]
        pub transducer_type: Option<Text>,
        /// The id of its channel group.
        #[br(if(version >= V1_06))]
        pub channel_group: Option<u32>,
        /// Code of the measuring direction.
        pub direction: i16,
        /// The measuring position.
        pub position: i32,
        /// The calibration's slope.
        pub cal_slope: Float,
        /// The calibration's offset.
        pub cal_offset: Float,
        /// The reference value.
        pub reference: Float,
        /// Its engineering units.
        pub units: Text,
        /// Whether it is recorded.
        pub record: Bool,
        /// Code of the input mode.
        pub input_mode: i16,
        /// Whether it ranges itself.
        #[br(if(version >= V1_06))]
        pub auto_range: Option<Bool>,
        /// Code of the input range.
        pub range: i16,
        /// The headroom that auto-ranging leaves.
        #[br(if(version >= V1_06))]
        pub auto_range_headroom: Option<i16>,
        /// Whether it sets its own offset.
        #[br(if(version >= V1_06))]
        pub auto_offset: Option<Bool>,
        /// The input offset.
        pub offset: i16,
        /// Code of the coupling.
        pub coupling: i16,
        /// Code of the polarisation voltage.
        pub polarization_voltage: i16,
        /// Code of the trigger logic.
        pub trigger_logic: i16,
        /// Code of the trigger type.
        pub trigger_type: i16,
        /// The trigger level.
        pub trigger_level: i16,
        /// Code of the trigger slope.
        pub trigger_slope: i16,
        /// Whether it takes part in triggering.
        pub trigger_member: i16,
        /// Code of the transducer's data sheet (TEDS) type.
        pub teds_type: i16,
        /// The serial number in the TEDS.
        pub teds_serial: u32,
        /// The sensitivity in the TEDS.
        pub teds_sensitivity: Float,
        /// The date of calibration.
        pub cal_date: Text,
        /// The model in the TEDS.
        #[br(if(version >= V1_09))]
        pub teds_model: Option<Text>,
        /// Whether the TEDS gives the calibration.
        #[br(if(version >= V1_09))]
        pub teds_use_for_cal: Option<Bool>,
        /// Processing flags.
        pub process_flags: u32,
        /// The first calibration point, in engineering units.
        pub cal_eu1: Float,
        /// The first calibration point, in volts.
        pub cal_volts1: Float,
        /// The second calibration point, in engineering units.
        pub cal_eu2: Float,
        /// The second calibration point, in volts.
        pub cal_volts2: Float,
        /// The calibrator's frequency.
        pub cal_frequency: Float,
        /// The calibrator's level.
        pub cal_level: Float,
        /// The stability that calibration asks for.
        pub cal_stability: Float,
        /// Pulse/FV: the pulse type, stored as a float.
        #[br(if(version >= V1_13))]
        pub pulse_type: Option<Float>,
        /// Pulse/FV: the threshold.
        #[br(if(version >= V1_13))]
        pub pulse_threshold: Option<Float>,
        /// The generator's amplitude.
        #[br(if(version >= V1_21))]
        pub generator_amplitude: Option<i16>,
        /// The generator's phase.
        #[br(if(version >= V1_21))]
        pub generator_phase: Option<i32>,
        /// The generator's offset.
        #[br(if(version >= V1_21))]
        pub generator_offset: Option<i16>,
        /// Where the generator's sweep starts.
        #[br(if(version >= V1_21))]
        pub generator_start_frequency: Option<Float>,
        /// Where the generator's sweep stops.
        #[br(if(version >= V1_21))]
        pub generator_stop_frequency: Option<Float>,
        /// The generator's M-sequence.
        #[br(if(version >= V1_21))]
        pub generator_m_sequence: Option<i16>,
        /// The generator's tap id.
        #[br(if(version >= V1_21))]
        pub generator_tap_id: Option<i32>,
        /// Code of the generator's noise.
        #[br(if(version >= V1_21))]
        pub generator_random_type: Option<i16>,
        /// Code of the generator's output range.
        #[br(if(version >= V1_21))]
        pub generator_output_range: Option<i16>,
        /// The generator's fade.
        #[br(if(version >= V1_21))]
        pub generator_fade: Option<i16>,
    }

    /// A named set of channels on the setup screen.
    pub struct ChannelGroup {
        /// The id that its channels refer to.
        pub id: u32,
        /// Its name.
        pub name: Text,
    }
}
