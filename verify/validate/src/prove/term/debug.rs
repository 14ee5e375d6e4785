use super::*;
impl Terms {
    pub(in crate::prove) fn show(&self, t: Term, depth: u32) -> String {
        let op = self.op(t);
        let w = self.width(t);
        let head = match op {
            Op::Constant(c) => return format!("{}:{w}", rtlssa_smt::signed(c, w)),
            Op::Symbol(n) | Op::Apply(n) => {
                self.names.iter().find(|(_, m)| m.number == n.number).unwrap().0.clone()
            }
            Op::Variable(_) => format!("v{}@{:?}", t.0, self.last_join(t).map(|j| j.0)),
            _ => format!("{op:?}"),
        };
        let ops = self.operands(t);
        if ops.is_empty() {
            return format!("{head}:{w}");
        }
        if depth == 0 {
            return format!("#{}", t.0);
        }
        format!(
            "({head}:{w} {})",
            ops.iter().map(|&o| self.show(o, depth - 1)).collect::<Vec<_>>().join(" ")
        )
    }
}
