// The least that a FIX venue can do: QuickFIX validates and stores, and each request gets one
// Execution Report. There is no book. Its argument is a settings file.
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketAcceptor.h>

#include <string>

namespace tag = FIX::FIELD;

class Acknowledger : public FIX::NullApplication {
  void fromApp(const FIX::Message& request, const FIX::SessionID& session) noexcept override {
    const bool cancels = request.isSetField(tag::OrigClOrdID);
    const std::string number = std::to_string(++reports_), status = cancels ? "4" : "0";
    FIX::Message report;
    report.getHeader().setField(tag::MsgType, "8");
    for (int echoed : {tag::ClOrdID, tag::OrigClOrdID, tag::Symbol, tag::Side})
      if (request.isSetField(echoed)) report.setField(echoed, request.getField(echoed));
    for (int id : {tag::OrderID, tag::ExecID}) report.setField(id, number);
    for (int state : {tag::ExecType, tag::OrdStatus}) report.setField(state, status);
    for (int zero : {tag::ExecTransType, tag::CumQty, tag::AvgPx}) report.setField(zero, "0");
    report.setField(tag::LeavesQty, cancels ? "0" : request.getField(tag::OrderQty));
    FIX::Session::sendToTarget(report, session);
  }

  long reports_ = 0;
};

int main(int, char** arguments) {
  const FIX::SessionSettings settings(arguments[1]);
  FIX::FileStoreFactory stores(settings);
  Acknowledger venue;
  FIX::SocketAcceptor(venue, stores, settings).block();
}
