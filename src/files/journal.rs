//! Makes a program's effects happen once, though `simulate` runs it for each size of tree. The first
//! run's requests are served, and the later runs get the same replies in the same order.

use tlisp_vm::request::Reply;

/// The replies of the first run.
#[derive(Default)]
pub struct Journal {
    replies: Vec<Result<Reply, String>>,
    /// How many of them a later run has had. There is no number during the first.
    replayed: Option<usize>,
}

impl Journal {
    /// Starts a later run.
    pub fn rewind(&mut self) {
        self.replayed = Some(0);
    }

    pub fn record(&mut self, reply: &Result<Reply, String>) {
        self.replies.push(reply.clone());
    }

    /// The next reply, unless this is the first run.
    pub fn replay(&mut self) -> Option<Result<Reply, String>> {
        let replayed = self.replayed.as_mut()?;
        let reply = self.replies.get(*replayed).cloned();
        *replayed += 1;
        Some(reply.unwrap_or_else(|| Err("the first run did not get this far".to_owned())))
    }
}
