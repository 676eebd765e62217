//! Every number by which the samples are judged, with its reason.
//!
//! Evidence is in nats. A *raw score* is what `measure` gives; only `meter` says how rare one is. A *chance* is a share of
//! all damaged files. No one has counted those, so the chances are judgements, and only their magnitudes matter.

// The measure

/// Of the linear predictor. Measured signals gain little from more, and the cost grows with it. A power of two.
pub(crate) const ORDER: usize = 16;
/// The rows on each side of a place that the predictor is fitted to.
pub(crate) const SIDE: u64 = 256;
/// The rows on each side whose roughness is compared. A page of 32 channels has twice as many. A power of two.
pub(crate) const CHANGE_WINDOW: usize = 32;
/// Degrees of freedom of Student's distribution, for the misses behind a place together: the scale comes from so many.
pub(crate) const JUMP_FREEDOM: f32 = 30.0;
/// The same for one miss alone. So few forgive the odd spike.
pub(crate) const MISS_FREEDOM: f32 = 6.0;
/// What rounding to 32-bit floats does, relative to a value.
pub(crate) const ROUNDING: f32 = 3e-7;
/// No channel vouches for a place by more, since a steady tone may carry on across a join by luck.
pub(crate) const SMOOTHEST: f32 = -8.0;
/// A change of roughness counts for this many times less than it would among independent samples.
pub(crate) const CHANGE_WEIGHT: f32 = 3.0;
/// From this raw score on a channel jumps, and its score grows only by `DAMPING` times the logarithm. Two smooth channels
/// then outweigh a blow in a third.
pub(crate) const KNEE: f32 = 6.0;
pub(crate) const DAMPING: f32 = 2.5;
/// Once the channels so far vouch for a place by this much, the others are not asked.
pub(crate) const PLAINLY_SMOOTH: f32 = -20.0;
/// More channels take time, and tell no more.
pub(crate) const MOST_COLUMNS_ASKED: usize = 32;

// Calibration on the file

/// A lower raw score is taken as it is. Noise gives one every few samples.
pub(crate) const SLIGHT: f32 = 1.5;
/// Rows by which the peak of a jump may be off, and that of a change.
pub(crate) const BLUR: u64 = 3;
pub(crate) const CHANGE_BLUR: u64 = 48;
/// Of each kind, in some hundred rows. With so many rivals a break is common anyway.
pub(crate) const PEAKS_IN_A_PIECE: usize = 8;
/// So many breaks as strong give their rate to within a factor of two.
pub(crate) const ENOUGH_RIVALS: f64 = 4.0;
/// A weaker break counts as a part of a rival, which falls by so many nats for each one of raw score.
pub(crate) const RIVAL_DECAY: f32 = 1.5;
/// The most words that are measured around one place, which takes about 3 ms.
pub(crate) const WIDEST_LOOK: u64 = 1 << 18;
/// The same for a whole file: some words, and one for each so many of its bytes.
pub(crate) const LEAST_BUDGET: u64 = 1 << 21;
pub(crate) const BYTES_PER_BUDGET_WORD: u64 = 1024;
/// The chance that a signal has one jump of its own, or one change, far beyond all its others. Machines start only once.
pub(crate) const UNIQUE_JUMP: f64 = 1e-4;
pub(crate) const UNIQUE_CHANGE: f64 = 0.1;
/// A change is the second of two tests, and peaks less sharply.
pub(crate) const CHANGE_DISCOUNT: f64 = 1.0;

// Signals that keep time with the disk's grid

/// A break with this share of another's raw score may be the same event again.
pub(crate) const PEER: f32 = 0.6;
/// An event that comes so many more times at equal distances is the signal's. Swapped clusters give only one more.
pub(crate) const FEWEST_BEATS: usize = 3;
/// So many other events may lie between two of them, and so many in all show the beat.
pub(crate) const EVENTS_IN_A_PERIOD: usize = 6;
pub(crate) const ENOUGH_PEERS: usize = 12;
/// A change with this share of a jump's raw score is a gate that opens or closes.
pub(crate) const GATE: f32 = 0.75;
/// A step that is so many times as large as those beside it is a generator's edge, if it comes again to within this share.
pub(crate) const PLAIN_STEP: f32 = 4.0;
pub(crate) const SAME_STEP: f32 = 0.02;

// The screen

/// In a larger file only the edges of pages are screened. Disks that hold such files have no smaller clusters.
pub(crate) const FINELY_SCREENED: u64 = 16 << 20;
/// The edges that are measured: some, and one for each so many bytes. Each takes about 5 µs a channel.
pub(crate) const FEWEST_EDGES: u64 = 256;
pub(crate) const BYTES_PER_EDGE: u64 = 4 << 20;
/// A page's edge is screened as if it stood out so many times more than a sector's.
pub(crate) const PAGE_BONUS: f32 = 4.0;
/// The raw score that an edge may have although the screen has passed it over.
pub(crate) const UNSCREENED: f64 = 30.0;
/// Where damage has no more places than this to be at, all are measured.
pub(crate) const MOST_PLACES: u64 = 2048;

// Damage in place

/// The chance of each size of cluster from a page on, and of each smaller one.
pub(crate) const USUAL_CLUSTER: f64 = 0.16;
pub(crate) const SMALL_CLUSTER: f64 = 0.013;
/// The chance that damage takes several clusters in a row.
pub(crate) const SEVERAL_CLUSTERS: f64 = 0.1;
/// Two breaks that lie further apart are not taken for the ends of one stretch.
pub(crate) const LONGEST_STRETCH: u64 = 1 << 20;
/// About one join in 55 is as smooth as the signal itself.
pub(crate) const LUCKY_JOIN: f64 = -4.0;
/// With less evidence an edge is not followed up.
pub(crate) const STRONG_EDGE: f64 = 4.0;
/// The score from which samples are called damaged. In theory at most one sound file in 55 reaches it.
pub(crate) const ALARM: f64 = 4.0;
/// A stretch with this score is tried in other places, which may yet raise the alarm; but only so many are.
pub(crate) const WORTH_A_SWAP: f64 = -1.0;
pub(crate) const MOST_SWAPS_TRIED: usize = 24;
/// A swap whose first joins have fallen to this evidence is given up.
pub(crate) const HOPELESS_SWAP: f64 = -6.0;
/// The chance that is left out of the doubt where only the samples suggest damage. A partner in a swap needs as much.
pub(crate) const RISK_IN_PLACE: f64 = 0.03;
pub(crate) const MOST_PARTNERS: usize = 4;
/// The logarithm of the chance that a damaged file has a second, unrelated damage.
pub(crate) const SECOND_DAMAGE: f64 = -6.0;

// Fill

/// A quiet signal has a few zeros in a row by chance, but seldom so many bytes of them, and hardly ever the second figure.
pub(crate) const SHORTEST_SILENCE: u64 = 16;
pub(crate) const LONGEST_SPILL: u64 = 64;
/// Fill is believed if the signal's own silences would fit their sectors less often than this.
pub(crate) const MOST_COINCIDENCES: f64 = 0.05;
/// A stream whose first so many runs of a kind were its own doing is not asked about more. Once as many
/// were damage, only so many words on each side of a run are looked at.
pub(crate) const MOST_HARMLESS_RUNS: u32 = 8;
pub(crate) const SHORT_LOOK: u64 = 4096;
/// With more runs of sectors like noise, a signal is at full scale.
pub(crate) const MOST_RUNS_OF_NOISE: usize = 2;
/// So it is if they take up this share of the file.
pub(crate) const MOST_NOISE: f64 = 0.25;
/// The evidence of junk that begins just at the stated end.
pub(crate) const CUT_OFF_BY_JUNK: f64 = 12.0;

// Damage that the size or the headers prove

/// The chance that is left out of the doubt. Each halving costs files whose signal barely shows the place.
pub(crate) const RISK: f64 = 0.002;
/// Joins that are made on purpose, to learn how well the signal shows one. A rarer outcome may be missing among them.
pub(crate) const TRIALS: u64 = 64;
pub(crate) const RAREST_IN_TRIALS: f64 = 0.004;
/// A trial with this raw score or less passes for signal. The chance falls with this power of any more.
pub(crate) const HIDDEN: f64 = -2.0;
pub(crate) const HIDDEN_TAIL: i32 = 3;
/// With this power of its ratio to a score that is passed over, it falls that a trial would have been passed over too.
pub(crate) const PASSED_OVER_TAIL: i32 = 6;
/// Trials that score so many times as high are no longer like a break.
pub(crate) const FAR_STRONGER: f64 = 2.0;
/// Of each kind, the strongest breaks off the grid that are tried as the place of a slip.
pub(crate) const MOST_PEAKS: usize = 32;
/// The logarithm of the chance that older data has begun unseen before other older data, whose headers do not fit. It takes
/// two earlier recordings at the same place, and one of them with just the same layout.
pub(crate) const TWO_OLDER_RECORDINGS: f64 = -10.0;
/// Where channels break at different samples, all but the clearest count by this share, since blows strike them together.
pub(crate) const FURTHER_CHANNELS: f64 = 0.5;

// Beside a broken XMX header, where raw scores only choose among places

/// No one jump counts for more, and so many samples on each side are looked at.
pub(crate) const CERTAIN: f64 = 28.0;
pub(crate) const CONTEXT: usize = 128;
/// A place whose score is within this many nats of the best cannot be ruled out.
pub(crate) const RIVAL: f64 = 12.0;
/// With less evidence than this at an edge of a swap, the samples run on better as they lie.
pub(crate) const REFUTED_SWAP: f64 = -20.0;
/// Beside a channel's peak, the magnitudes that are out of the question, and those that are a surprise.
pub(crate) const WILD: std::ops::Range<f32> = 1e-7..1e4;
pub(crate) const SURPRISING_PEAK: f32 = 16.0;
pub(crate) const SURPRISING_STEP: f32 = 4.0;
/// The evidence that a smooth signal gives against a join at any one word.
pub(crate) const SMOOTH: f64 = -2.0;

// A data file of the wrong size. Each chance is relative to that of a file that was cut short or never closed.

/// Whole clusters lost or gained, and any other bytes.
pub(crate) const SLIP_ON_GRID: f64 = 0.2;
pub(crate) const SLIP_OFF_GRID: f64 = 0.08;
/// Of the latter, more than the largest cluster. Transfers resume within a buffer or so, and from a page on each doubling
/// halves the chance.
pub(crate) const LARGE_SLIP_OFF_GRID: f64 = 1e-5;
/// Of the latter, a gain of whole scans that look like samples. A pulse looks the same.
pub(crate) const WHOLE_SCANS_PUT_IN: f64 = 1e-3;
/// Of the latter, junk before the first scan.
pub(crate) const IN_FRONT: f64 = 0.03;
/// The first cluster is found through the folder, and not through the chain that loses the others.
pub(crate) const AT_THE_START: f64 = 0.05;
/// A slip, and a cut as well.
pub(crate) const SLIP_AND_CUT: f64 = 2e-4;
/// A count that is wrong by a little, or a last buffer that was never written.
pub(crate) const NEAR_THE_END: f64 = 0.05;
/// The rest of a cluster that a disk check has added, and other files that a carving tool has left behind.
pub(crate) const PADDED: f64 = 0.3;
pub(crate) const CARVED: f64 = 0.1;
/// The natural logarithm of the range of sizes that a slip may have.
pub(crate) const MAGNITUDES: f64 = 12.0;
/// A slip of any size begins with a sector so many nats more often than with another byte.
pub(crate) const SECTOR_ODDS: f64 = 4.0;
/// A loss whose place is not known is still undone if that brings this share of the file back to its time.
pub(crate) const WORTH_PLACING: f64 = 0.02;

// The rhythm, where no join shows a loss

/// The lag at which a signal is most like itself is chosen from so many rows and columns, which are held in memory.
pub(crate) const ROWS_FOR_A_RHYTHM: u64 = 1 << 18;
pub(crate) const COLUMNS_FOR_A_RHYTHM: usize = 8;
/// The predictor has seen what is shorter. With a longer lag, too few pairs of those rows are left.
pub(crate) const SHORTEST_LAG: u64 = SIDE;
pub(crate) const LONGEST_LAG: u64 = ROWS_FOR_A_RHYTHM / 8;
/// So many windows show what is usual, although the loss spoils two. The second figure bounds the work.
pub(crate) const FEWEST_LAGS_IN_A_STREAM: u64 = 16;
pub(crate) const MOST_LAGS_IN_A_STREAM: u64 = 2048;
/// A loss is placed to within one of these parts of the lag.
pub(crate) const CELLS_IN_A_LAG: u64 = 8;
/// A step of so many usual ones counts half as much as the largest.
pub(crate) const LARGE_STEP: f32 = 4.0;
/// This share of a normal variable lies within so many spreads. The median would overlook a part without the rhythm.
pub(crate) const MOST_WINDOWS: (f64, f64) = (0.8, 1.28);
/// Of a correlation. A generator's has no spread, and would be believed without bound.
pub(crate) const LEAST_SPREAD: f64 = 0.01;
/// Degrees of freedom of Student's distribution for a window's correlation. So few forgive a machine that falters.
pub(crate) const RHYTHM_FREEDOM: f64 = 4.0;
/// A loss must lower the correlation by so many spreads. The best of all lags in noise gives about 1.
pub(crate) const CLEAR_RHYTHM: f64 = 2.5;

// A further damage in a file that is known to have some

/// A channel with more strong jumps than this makes them itself. Two foreign stretches have so many ends.
pub(crate) const MOST_LONE_JUMPS: usize = 4;
/// A jump's row is known. Of a wide one, only so many words are tried as its place.
pub(crate) const WORDS_TRIED_IN_A_ROW: u64 = 8;
/// Up to so many bytes of a file are measured sample by sample for it, which takes about half a second.
pub(crate) const WHOLLY_MEASURED: u64 = 64 << 20;

// Words that are out of step

/// The scans that show what a column is like, and the fewest that do.
pub(crate) const COMPARED_SCANS: u64 = 256;
pub(crate) const FEWEST_COMPARED_SCANS: u64 = 12;
/// What two stretches of one signal differ by, as logarithms: in spread, in their steps, and in what two samples do not
/// predict of the next.
pub(crate) const USUAL_CHANGES: [f64; 3] = [0.6, 0.3, 0.2];
/// Levels that lie further apart than so many spreads say no more, since a level may just have changed.
pub(crate) const MOST_UNLIKE_LEVEL: f64 = 3.0;
/// The evidence from which columns have moved, whatever the size says.
pub(crate) const CLEAR_SHIFT: f64 = 8.0;
/// Words that are rougher by this logarithm are torn, and each such unit is so many nats.
pub(crate) const TORN: f64 = 0.5;
pub(crate) const TORN_NATS: f64 = 8.0;
/// The stretches of a file across which the columns are compared, and the most shifts that are followed.
pub(crate) const PROBES: u64 = 16;
pub(crate) const MOST_SHIFTS: usize = 64;
