#[derive(clap::Args)]
pub(super) struct Conform {}
#[derive(clap::Args)]
pub(super) struct Decode {}
impl Conform {
    pub(super) fn run(self, _: &super::Console) -> crate::Result<super::Outcome> {
        todo!()
    }
}
impl Decode {
    pub(super) fn run(self, _: &super::Console) -> crate::Result<super::Outcome> {
        todo!()
    }
}
