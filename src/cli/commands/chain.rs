//! `chain`: a cluster chain, entry by entry.

use crate::cli::options::{Deleted, Format, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::chain::{FollowedChain, Row};
use crate::render::chain::{self, ChainTable};
use crate::render::console::Console;
use crate::render::json::Stream;
use crate::report::chain::{ChainSummary, RunInfo};
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Examples:
  fatinspect chain disk.img 0x10000A
  fatinspect chain disk.img /ffastun.ffl --json";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::streamed::<RunInfo>("chain")];

/// Follow a cluster chain: each FAT entry, and where the data is
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// A cluster number or a path
    place: String,

    #[command(flatten)]
    deleted: Deleted,

    /// Give every cluster a row, however long the chain
    #[arg(short, long)]
    all: bool,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let place = Place::parse(&args.place, Bare::Cluster)?;

    session.inspect(
        &args.subject.image,
        Effort::Margin,
        |session, inspection| {
            let followed = session.accept(inspection.chain(&place, args.deleted.prefer()))?;

            let console = &mut session.console;
            match format {
                Format::Text => {
                    table(console, &followed, !args.all)?;
                    Ok(chain::summary(console, &followed)?)
                }
                Format::Json => json(console, &followed),
            }
        },
    )
}

fn table(console: &mut Console, followed: &FollowedChain, may_fold: bool) -> Result {
    let Some(highest) = followed.highest() else {
        return Ok(());
    };
    let last_number = followed.skipped + followed.chain.clusters();
    let table = ChainTable::begin(
        console,
        followed.volume,
        last_number,
        &followed.link_site(highest)?,
    )?;

    for row in followed.rows(may_fold) {
        match row {
            Row::Cluster { number, cluster } => {
                table.row(console, Some(number), &followed.link_site(cluster)?)?
            }
            Row::Stop(cluster) => table.row(console, None, &followed.link_site(cluster)?)?,
            Row::Fold(clusters) => table.fold(console, clusters)?,
        }
    }
    Ok(())
}

fn json(console: &mut Console, followed: &FollowedChain) -> Result {
    let mut stream = Stream::begin::<RunInfo>(console);
    for &run in &followed.chain.runs {
        stream.item(console, &RunInfo::new(followed.volume, run))?;
    }
    Ok(stream.end(console, &ChainSummary::from(followed))?)
}
