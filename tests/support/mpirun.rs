//! Starts an MPI job on this machine alone. The benchmarks use it too.

/// Open MPI's launcher, with any number of ranks allowed, and all their traffic on TCP over the
/// loopback interface. TCP is what a real cluster would use.
const LAUNCHER: &str = "mpirun --oversubscribe --mca oob_tcp_if_include lo \
                        --mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include lo";

/// The words that go before a command, to run it on this many ranks.
pub fn launcher(ranks: &str) -> Vec<&str> {
    LAUNCHER.split_whitespace().chain(["-n", ranks]).collect()
}
