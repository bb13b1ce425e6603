//! The JSON of `whatis`.

use schemars::JsonSchema;
use serde::Serialize;

use super::field::FieldInfo;
use crate::advice;
use crate::base::units::{Cluster, Lba, Offset};
use crate::locate::location::What;
use crate::query::whatis::{Detail, Identification};
use crate::recovery::Rating;

#[derive(Serialize, JsonSchema)]
pub struct Whatis {
    pub offset: Offset,
    pub lba: Lba,
    pub partition: Option<u32>,
    #[doc = "`mbr`, `ebr`, `gpt`, `table`, `unpartitioned`, `boot`, `backup-boot`, `fsinfo`, \
             `reserved`, `fat`, `root`, `unused`\n\
             or `other`; in a cluster `file`, `directory`, `slack`, `free`, `bad`, `lost` or \
             `unknown`."]
    pub region: &'static str,
    pub description: String,
    /// In a FAT, the cluster whose entry this is.
    pub cluster: Option<Cluster>,
    /// The live file or directory that owns the cluster.
    pub path: Option<String>,
    /// The other owners of a cross-linked cluster.
    pub other_paths: Vec<String>,
    /// Null in slack, which is not part of the file.
    pub file_offset: Option<u64>,
    /// Where in the sector or cluster that was asked about the file ends, if it does.
    pub slack_from: Option<Offset>,
    /// The directory entry or partition entry that the byte is part of.
    pub structure: Option<String>,
    pub field: Option<FieldInfo>,
    pub deleted: Option<Former>,
}

/// The deleted file that lay in a cluster.
#[derive(Serialize, JsonSchema)]
pub struct Former {
    pub path: String,
    pub entry_offset: Offset,
    pub file_offset: u64,
    pub recovery: Rating,
}

impl From<Identification<'_>> for Whatis {
    fn from(identification: Identification) -> Self {
        let Identification {
            location,
            lba,
            field,
            detail,
            other_paths,
        } = identification;
        let mut answer = Self {
            offset: location.extent.start,
            lba,
            partition: location.partition,
            region: location.what.region_name(),
            description: location.title(),
            cluster: None,
            path: None,
            other_paths,
            file_offset: None,
            slack_from: None,
            structure: field
                .as_ref()
                .and_then(|(_, record)| advice::finding::headline(record)),
            field: field.as_ref().map(|(field, _)| FieldInfo::from(field)),
            deleted: None,
        };

        if let What::Cluster(_, cluster, _) = location.what {
            answer.cluster = Some(cluster);
        }
        answer.add(detail);
        answer
    }
}

impl Whatis {
    fn add(&mut self, detail: Detail) {
        match detail {
            Detail::None => {}
            Detail::Data {
                path,
                file_offset,
                slack_from,
            } => {
                self.path = Some(path);
                self.file_offset = Some(file_offset);
                self.slack_from = slack_from;
            }
            Detail::Slack { path } => self.path = Some(path),
            Detail::Former(former) => {
                self.deleted = Some(Former {
                    path: former.path,
                    entry_offset: former.entry_offset,
                    file_offset: former.file_offset,
                    recovery: former.rating,
                });
            }
            Detail::FatEntry { cluster, owner } => {
                let of_owner = owner.map(|path| format!(", of {path}")).unwrap_or_default();
                self.cluster = Some(cluster);
                self.structure = Some(format!("the entry of cluster {cluster:#}{of_owner}"));
            }
        }
    }
}
