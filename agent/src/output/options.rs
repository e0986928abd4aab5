//! The flags that say which records go where.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum RecordType {
    Message,
    Subscriber,
    Finding,
    Action,
    Summary,
}

#[derive(Debug, Default, clap::Args)]
#[group(id = "output")]
pub struct Options {
    /// Write JSON Lines instead of text
    #[arg(long)]
    pub json: bool,
    /// The records to write
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "finding,action,summary")]
    pub emit: Vec<RecordType>,
    #[command(flatten)]
    pub privacy: super::pseudonym::Options,
}
